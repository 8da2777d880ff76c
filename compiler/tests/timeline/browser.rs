//! Headless Chromium, driven by its DevTools protocol over a pair of pipes.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

const FLAGS: &str = "--headless --remote-debugging-pipe --disable-gpu --disable-quic --no-first-run \
    --disable-background-networking --disable-component-update --disable-sync --disable-smooth-scrolling";

/// In pixels from the top left of the window.
pub type Point = (f64, f64);

pub struct Browser {
    process: Child,
    replies: BufReader<ChildStdout>,
    calls: u32,
    /// The member that sends a call to the tab.
    session: String,
    /// The address of everything that the tab asked for.
    pub requests: Vec<String>,
    _profile: tempfile::TempDir,
}

/// The member of a message that is a string without escapes.
fn member<'a>(message: &'a str, name: &str) -> &'a str {
    let rest = message.split_once(&format!("\"{name}\":\"")).and_then(|(_, rest)| rest.split('"').next());
    rest.unwrap_or_else(|| panic!("no {name} in {message}"))
}

impl Browser {
    pub fn open(page: &Path, height: u32) -> Self {
        let profile = tempfile::tempdir().expect("a temporary folder");
        let mut command = Command::new("sh");
        // Chromium reads descriptor 3 and writes to 4. The time limit only ends a test that hangs.
        command.args(["-c", r#"exec timeout 600 "${SINEW_TEST_CHROMIUM:-chromium}" "$@" 3<&0 4>&1 >&2"#, "sh"]);
        command.args(FLAGS.split(' ')).arg(format!("--user-data-dir={}", profile.path().display()));
        // SAFETY: `geteuid` has no preconditions.
        if unsafe { libc::geteuid() } == 0 {
            command.arg("--no-sandbox");
        }
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut process = command.spawn().expect("the shell starts");
        let replies = BufReader::new(process.stdout.take().expect("a pipe"));
        let mut browser =
            Self { process, replies, calls: 0, session: String::new(), requests: Vec::new(), _profile: profile };

        let tab = browser.call("Target.createTarget", r#""url":"about:blank""#);
        let tab = member(&tab, "targetId");
        let session = browser.call("Target.attachToTarget", &format!(r#""targetId":"{tab}","flatten":true"#));
        browser.session = format!(r#""sessionId":"{}","#, member(&session, "sessionId"));
        let window = format!(r#""width":1300,"height":{height},"deviceScaleFactor":1,"mobile":false"#);
        browser.call("Emulation.setDeviceMetricsOverride", &window);
        for domain in ["Page", "Runtime", "Network"] {
            browser.call(&format!("{domain}.enable"), "");
        }
        browser.call("Page.navigate", &format!(r#""url":"file://{}""#, page.display()));
        while browser.text("location.protocol + document.readyState") != "file:complete" {}
        browser
    }

    /// Waits for the reply. An exception in the page, at any time, fails the test.
    pub fn call(&mut self, method: &str, parameters: &str) -> String {
        self.calls += 1;
        let start = format!(r#"{{"id":{},"#, self.calls);
        let call = format!("{start}{}\"method\":\"{method}\",\"params\":{{{parameters}}}}}\0", self.session);
        let sent = self.process.stdin.as_mut().expect("a pipe").write_all(call.as_bytes());
        loop {
            let mut bytes = Vec::new();
            self.replies.read_until(0, &mut bytes).expect("the pipe is read");
            assert!(sent.is_ok() && !bytes.is_empty(), "Chromium ended, or is missing: run tools/timeline-setup");
            let message = String::from_utf8_lossy(&bytes).into_owned();
            assert!(!message.contains("\"exceptionDetails\""), "{message}");
            if message.contains("\"Network.requestWillBeSent\"") {
                self.requests.push(member(&message, "url").to_owned());
            }
            if let Some(reply) = message.strip_prefix(&start) {
                assert!(reply.starts_with("\"result\""), "{method}: {message}");
                return message;
            }
        }
    }

    /// The value of an expression of JavaScript, once the page is drawn. It travels as numbers, which need no escapes.
    pub fn text(&mut self, expression: &str) -> String {
        let script = format!(
            "new Promise(requestAnimationFrame).then(() => new Promise(requestAnimationFrame))
                .then(() => new TextEncoder().encode(String({expression})).join(' '))"
        );
        let reply = self.call("Runtime.evaluate", &format!(r#""expression":{script:?},"awaitPromise":true"#));
        let bytes = member(&reply, "value").split_whitespace().map(|byte| byte.parse().expect("a byte"));
        String::from_utf8(bytes.collect()).expect("UTF-8")
    }

    pub fn number(&mut self, expression: &str) -> f64 {
        self.text(expression).parse().expect("a number")
    }

    fn mouse(&mut self, kind: &str, (x, y): Point, more: &str) {
        self.call("Input.dispatchMouseEvent", &format!(r#""type":"mouse{kind}","x":{x},"y":{y}{more}"#));
    }

    pub fn hover(&mut self, point: Point) {
        self.mouse("Moved", point, "");
    }

    pub fn drag(&mut self, from: Point, to: Point) {
        self.hover(from);
        self.mouse("Pressed", from, r#","button":"left","buttons":1,"clickCount":1"#);
        self.mouse("Moved", to, r#","button":"left","buttons":1"#);
        self.mouse("Released", to, r#","button":"left","clickCount":1"#);
    }

    pub fn click(&mut self, point: Point) {
        self.drag(point, point);
    }

    /// Turns the wheel, and waits until that has changed the expression.
    pub fn wheel(&mut self, point: Point, delta: i32, changes: &str) {
        let before = self.text(changes);
        self.hover(point);
        self.mouse("Wheel", point, &format!(r#","deltaX":0,"deltaY":{delta}"#));
        assert!((0..500).any(|_| self.text(changes) != before), "the wheel did not change {changes}");
    }

    pub fn press(&mut self, key: &str) {
        self.call("Input.dispatchKeyEvent", &format!(r#""type":"keyDown","key":"{key}""#));
    }

    pub fn screenshot(&mut self, path: &Path) {
        self.text("0");
        let reply = self.call("Page.captureScreenshot", "");
        let mut decode = Command::new("sh");
        decode.args(["-c", r#"base64 -d >"$0""#]).arg(path);
        assert_eq!(crate::support::run(&mut decode, member(&reply, "data")).status, 0);
    }
}

impl Drop for Browser {
    /// Chromium ends when its pipe is closed, which `wait` does.
    fn drop(&mut self) {
        let _ = self.process.wait();
    }
}
