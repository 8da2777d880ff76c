//! The page that a program wrote, in the browser, found by what a user sees: names, times and colours.

use crate::browser::{Browser, Point};
use crate::support::{root, run, sinew};
use std::path::Path;

pub const RANGE: &str = "document.querySelector('#range').textContent";
pub const NAMES: &str = "[...document.querySelectorAll('#names div')].map(node => node.textContent).join('\\n')";

/// The margins of the time axis in the canvas.
const LEFT: f64 = 280.0;
const RIGHT: f64 = 10.0;

pub struct Page {
    pub browser: Browser,
    pub html: String,
    _folder: tempfile::TempDir,
}

impl Page {
    /// Runs a program, named from the root of the repository, on the virtual clock.
    pub fn of(program: &str, options: &[&str], status: i32) -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let path = folder.path().join("out.html");
        let mut command = sinew();
        command.current_dir(root()).args(["run", program, "--clock", "virtual", "--trace"]).arg(&path).args(options);
        let outcome = run(&mut command, "");
        assert_eq!(outcome.status, status, "{}{}", outcome.stdout, outcome.stderr);
        let html = std::fs::read_to_string(&path).expect("the page is written");
        Self { browser: Browser::open(&path, 500), html, _folder: folder }
    }

    pub fn content(&mut self, selector: &str) -> String {
        self.browser.text(&format!("document.querySelector({selector:?})?.textContent"))
    }

    pub fn names(&mut self) -> Vec<String> {
        self.browser.text(NAMES).lines().map(str::to_owned).collect()
    }

    /// The name of the row below another.
    pub fn below(&mut self, name: &str) -> String {
        self.names().into_iter().skip_while(|it| !it.contains(name)).nth(1).expect("a row below")
    }

    /// The times at the two ends of the axis, in seconds.
    pub fn range(&mut self) -> (f64, f64) {
        let seconds = |text: &str| {
            let (number, unit) = text.split_once(' ').expect("a number and a unit");
            let scale = [("s", 1.0), ("ms", 1e3), ("µs", 1e6)].into_iter().find(|(name, _)| *name == unit);
            number.parse::<f64>().expect("a number") / scale.expect("a unit of time").1
        };
        let range = self.browser.text(RANGE);
        let (from, to) = range.split_once(" – ").expect("two times");
        (seconds(from), seconds(to))
    }

    /// The middle of the first line of the first visible row whose name holds `name`, at a time in seconds.
    pub fn at(&mut self, name: &str, time: f64) -> Point {
        let names = self.names();
        let row = names.iter().position(|it| it.contains(name)).unwrap_or_else(|| panic!("no {name} in {names:?}"));
        let top = format!("document.querySelector('#names').children[{row}].getBoundingClientRect().top");
        let width = self.browser.number("document.querySelector('canvas').clientWidth") - LEFT - RIGHT;
        let (from, to) = self.range();
        ((LEFT + (time - from) / (to - from) * width).round(), self.browser.number(&top) + 13.0)
    }

    pub fn tip(&mut self, name: &str, time: f64) -> String {
        let point = self.at(name, time);
        self.browser.hover(point);
        self.content("#tip:not([hidden])")
    }

    /// Clicks, and gives the line of source that is then highlighted, which must be in view.
    pub fn line_at(&mut self, point: Point) -> String {
        self.browser.click(point);
        let top = self.browser.number("document.querySelector('.chosen').getBoundingClientRect().top / innerHeight");
        assert!((0.05..1.0).contains(&top), "the line is out of view: {top}");
        self.content(".chosen").trim().to_owned()
    }

    /// How many pixels of a column of the canvas have about this colour, from `y` down.
    pub fn pixels(&mut self, (x, y): Point, height: u32, [red, green, blue]: [u8; 3]) -> f64 {
        self.browser.number(&format!(
            "(canvas => canvas.getContext('2d').getImageData({x}, {y} - canvas.getBoundingClientRect().top, 1, {height})
                .data.filter((_, i, data) => i % 4 == 0
                    && Math.hypot(data[i] - {red}, data[i + 1] - {green}, data[i + 2] - {blue}) < 30).length
            )(document.querySelector('canvas'))"
        ))
    }

    /// Leaves a screenshot in `target/tmp`, for people to look at.
    pub fn keep(&mut self, name: &str) {
        self.browser.screenshot(&Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("timeline-{name}.png")));
    }
}
