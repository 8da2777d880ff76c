//! The pages that `--trace out.html` writes, used with a mouse and keys in Chromium. `tools/timeline-setup` installs it.

mod browser;
mod page;
#[path = "../support/mod.rs"]
mod support;

use page::{NAMES, Page, RANGE};

const WAIT: [u8; 3] = [0x4c, 0x8f, 0xe0];
const FIRST_SERIES: [u8; 3] = [0x1f, 0xa7, 0x7a];

fn rover() -> Page {
    Page::of("examples/rover.u", &["--inputs", "examples/rover.scenario"], 0)
}

#[track_caller]
fn assert_holds(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "{parts:?} are not all in {text:?}");
}

#[track_caller]
fn assert_near((from, to): (f64, f64), expected: (f64, f64)) {
    assert!((from - expected.0).abs() < 0.005 && (to - expected.1).abs() < 0.005, "{from}..{to} is not {expected:?}");
}

#[test]
#[ignore = "needs Chromium"]
fn bars_and_marks_say_what_they_are_and_lead_to_their_lines() {
    let mut page = rover();
    let moving = page.below("side()");
    assert_holds(&page.tip("world", 1.0), &["input: BATTERY 50", "at 1 s"]);
    assert_eq!(page.tip("world", 0.25), "undefined");
    assert_holds(&page.tip("await BATTERY", 0.3), &["wait: ", "rover.u:24"]);
    assert_holds(&page.tip(&moving, 0.5), &["abort: aborted by BUMP?", "at 500 ms"]);

    let bar = page.at("await BATTERY", 0.3);
    assert!(page.pixels((bar.0, bar.1 - 7.0), 1, WAIT) > 0.0);
    assert_eq!(page.line_at(bar), "await BATTERY?(var percent) if percent < 20;");
    assert_holds(&page.content("h2"), &["rover.u:24"]);
    let bar = page.at(&moving, 0.25);
    assert_eq!(page.line_at(bar), "try { await duration } finally { WHEELS!(0, 0) }");
    page.browser.hover((bar.0, bar.1 + 10.0));
    assert_holds(&page.content("#tip"), &["trail: ", "for 500 ms"]);
    let bar = page.at("main", 0.25);
    assert_holds(&page.line_at((bar.0, bar.1 + 10.0)), &["// A rover patrols"]);
    let mark = page.at(&moving, 0.0);
    let lines: Vec<_> = (0..3).map(|_| page.line_at(mark)).collect();
    assert_holds(&lines.join("\n"), &["WHEELS!(left, right);", "await duration"]);
    assert_eq!(page.browser.requests.len(), 1, "{:?}", page.browser.requests);
}

#[test]
#[ignore = "needs Chromium"]
fn numeric_outputs_are_plotted() {
    let mut page = rover();
    for (time, values, is_high) in [(0.25, "left = 1, right = 1", true), (0.6, "left = -1, right = -1", false)] {
        assert_holds(&page.tip("WHEELS", time), &[values]);
        let (x, y) = page.at("WHEELS", time);
        let [high, low] = [y - 13.0, y + 50.0].map(|top| page.pixels((x, top), 20, FIRST_SERIES) > 0.0);
        assert_eq!((high, low), (is_high, !is_high), "at {time}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn it_zooms_pans_and_folds() {
    let mut page = rover();
    assert_near(page.range(), (0.0, 1.2));
    for (key, range) in [("+", (0.3, 0.9)), ("ArrowRight", (0.42, 1.02)), ("-", (0.0, 1.2)), ("+", (0.3, 0.9))] {
        page.browser.press(key);
        assert_near(page.range(), range);
    }
    let (from, to) = (page.at("world", 0.7), page.at("world", 0.5));
    page.browser.drag(from, to);
    assert_near(page.range(), (0.5, 1.1));

    let fit = page.browser.number("document.querySelector('button[value=\"0\"]').offsetLeft");
    page.browser.click((fit + 10.0, 20.0));
    assert_near(page.range(), (0.0, 1.2));

    let bump = page.at("world", 0.5);
    page.browser.wheel(bump, -240, RANGE);
    let (from, to) = page.range();
    assert!(to - from < 0.7, "{from}..{to}");
    assert!((page.at("world", 0.5).0 - bump.0).abs() <= 2.0, "the time under the pointer stays there");

    let names = page.names();
    let main = (60.0, page.at("main", 0.5).1);
    page.browser.click(main);
    assert_eq!(page.names(), names[..4]);
    page.browser.click(main);
    assert_eq!(page.names(), names);

    page.browser.call("Emulation.setEmulatedMedia", r#""features":[{"name":"prefers-color-scheme","value":"dark"}]"#);
    assert_eq!(page.browser.text("getComputedStyle(document.body).color"), "rgb(255, 255, 255)");
    page.keep("dark");
}

/// Work is counted, and not timed: a frame draws by the pixel, whatever the number of events.
#[test]
#[ignore = "needs Chromium"]
fn a_hundred_thousand_events_and_thousands_of_rows_stay_usable() {
    let mut page = Page::of("compiler/tests/timeline/crowd.u", &[], 0);
    assert!(page.html.matches(r#""ph":"#).count() > 100_000);
    page.keep("crowd");
    page.browser.text(
        "(pen => { const fill = pen.fillRect; window.fills = 0;
            pen.fillRect = function (...box) { fills++; fill.apply(this, box) } })(CanvasRenderingContext2D.prototype)",
    );
    page.browser.press("0");
    let fills = page.browser.number("fills");
    assert!((300.0..5000.0).contains(&fills), "{fills} rectangles");
    assert!(page.names().len() < 30);

    let sample = page.below("main");
    (0..11).for_each(|_| page.browser.press("+"));
    let bar = page.at(&sample, 12.5005);
    assert_eq!(page.line_at(bar), "await 1ms");
    assert_holds(&page.tip(&sample, 12.5005), &["at 12.5 s for 1 ms"]);

    page.browser.press("0");
    page.browser.wheel((100.0, 300.0), 1_000_000, NAMES);
    let (x, _) = page.at("crowd.u", 5.0);
    assert_eq!(page.line_at((x, 487.0)), "sleep(1 + i / 200)");
    page.browser.hover((x + 1.0, 487.0));
    assert_holds(&page.content("#tip"), &["for 15.995 s"]);
}

#[test]
#[ignore = "needs Chromium"]
fn the_programs_text_stays_text() {
    let program = "compiler/tests/timeline/markup.u";
    let mut page = Page::of(program, &[], 1);
    let markup = |n| format!("<img src=x onerror=document.title={n}>");
    assert_holds(&page.names().join("\n"), &["</script><img src=x onerror="]);
    assert_holds(&page.tip("<img", 1.0), &[&markup(2)]);
    assert_holds(&page.tip("<img", 2.0), &["<!--<script>é"]);
    let last_tips = ["world", "main", "<img"].map(|row| page.tip(row, 3.0)).join("\n");
    assert_holds(&last_tips, &["error:", &markup(4)]);
    let bar = page.at("<img", 1.5);
    assert_holds(&page.line_at(bar), &[&markup(3)]);
    page.keep("markup");

    let shown =
        page.browser.text("[...document.querySelector('#source').children].map(n => n.textContent).join('\\n')");
    assert_eq!(shown, std::fs::read_to_string(support::root().join(program)).expect("the program is read"));
    assert_eq!(
        page.browser.text("[document.title, document.images.length, document.scripts.length]"),
        "Sinew timeline,0,2"
    );
    assert_eq!(page.browser.requests.len(), 1, "{:?}", page.browser.requests);
}

#[test]
#[ignore = "needs Chromium"]
fn a_run_that_takes_no_time_has_a_bar() {
    let mut page = Page::of("compiler/tests/timeline/instant.u", &[], 0);
    assert_holds(&page.tip("main", 0.0), &["trail: main", "at 0 s"]);
}

/// With `SINEW_TEST_REWRITE=1`, it redraws the picture in the manual.
#[test]
#[ignore = "needs Chromium"]
fn picture() {
    let mut page = rover();
    let moving = page.below("side()");
    let abort = page.at(&moving, 0.5);
    page.line_at(abort);
    assert_holds(&page.tip(&moving, 0.5), &["aborted by"]);
    if std::env::var_os("SINEW_TEST_REWRITE").is_some() {
        page.browser.screenshot(&support::root().join("docs/timeline.png"));
    }
}
