//! The programs of the tests of devices, which state what they print as those in `tests/` do.

use crate::support::{root, run, sinew};
use std::path::{Path, PathBuf};

/// Takes a path from the root of the project, and gives that of the executable.
pub fn compile(source: &str, folder: &Path) -> PathBuf {
    let executable = folder.join(Path::new(source).file_stem().expect("a name"));
    let compiled = run(sinew().arg("compile").arg(root().join(source)).arg("-o").arg(&executable), "");
    assert_eq!((compiled.status, compiled.stderr.as_str()), (0, ""), "{source}");
    executable
}

/// What follows each `mark` in a file, as lines.
pub fn marked(source: &str, mark: &str) -> String {
    let text = std::fs::read_to_string(root().join(source)).expect("the source is read");
    text.lines().filter_map(|line| Some(format!("{}\n", line.split_once(mark)?.1))).collect()
}

#[track_caller]
pub fn assert_lines(found: &str, expected: &str) {
    assert!(found == expected, "expected:\n{expected}\nfound:\n{found}");
}
