//! Fuzzes the definitions of ROS's types. An input is up to three files with `===` between them: `p/A`, `p/B` and `p/C`.
//!
//! The first is a message, a service or an action, by how many lines `---` it has. The others are messages.

#![no_main]

#[path = "../../../../extensions/ros/src/layout.rs"]
#[expect(dead_code, reason = "it is only asked whether it can read a layout")]
mod layout;

use libfuzzer_sys::{Corpus, fuzz_mutator, fuzz_target};
use sinew::interfaces::{Catalogue, Definition, Search, folder_of};
use sinew::pipeline::{Emit, Options};
use sinew_fuzz_compiler::{accepts, options};
use sinew_fuzz_harness::{Verdict, hash, judge, mutations, outlive_panics};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

const FILES: [&str; 5] = ["p/msg/A.msg", "p/srv/A.srv", "p/action/A.action", "p/msg/B.msg", "p/msg/C.msg"];
/// So few of the types that load are compiled into a program, which takes a thousand times as long.
const RARITY: u64 = 512;

static TEXT: Mutex<String> = Mutex::new(String::new());

/// The compiler looks for a file before it asks for its text.
fn prepare() {
    for file in FILES.map(Path::new) {
        file.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(file, "")).expect("a file");
    }
    outlive_panics();
}

fn read(path: &Path) -> Result<(PathBuf, String), String> {
    let position = ["A", "B", "C"].iter().position(|name| path.file_stem().is_some_and(|stem| stem == *name));
    let text = TEXT.lock().expect("no thread has panicked here");
    let text = position.and_then(|position| text.split("===").nth(position)).ok_or("it is missing")?;
    Ok((path.to_owned(), text.to_owned()))
}

fn attempt(input: &[u8]) -> Verdict {
    let Ok(text) = sinew::source::decode(input) else { return Ok(()) };
    let (kind, parts): (_, &[_]) = match text.split("===").next().map_or(0, |first| first.matches("---").count()) {
        0 => ("message", &[""]),
        1 => ("service", &["_Request", "_Response"]),
        _ => ("action", &["_Goal", "_Result", "_Feedback", "_FeedbackMessage"]),
    };
    *TEXT.lock().expect("no thread has panicked here") = text;
    let (mut catalogue, search) = (Catalogue::default(), Search { folders: vec![".".into()], read });
    let Ok(name) = catalogue.load("p/A", folder_of(kind), &search) else { return Ok(()) };
    for part in parts {
        let Definition::Message(message) = &*catalogue.get(&format!("{name}{part}")) else { panic!("no message") };
        layout::parse(&message.layout).expect("the driver can read the layout");
    }
    if hash(input).is_multiple_of(RARITY) {
        let program = format!("echo(ros.{kind}(\"p/A\"){}.new())", parts[0].replace('_', "."));
        accepts(&program, Options { read, ..options(Emit::Verdict) })?;
    }
    Ok(())
}

fuzz_target!(init: prepare(), |input: &[u8]| -> Corpus { judge(input, || attempt(input)) });
fuzz_mutator!(|buffer: &mut [u8], length: usize, most: usize, seed: u32| {
    mutations::of_text(buffer, length, most, seed)
});
