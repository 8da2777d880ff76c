//! `sinew new`: a folder with a small robot, its test and a scenario.

use super::outputs::print;
use crate::Error;
use std::path::Path;
use std::{fs, io};

const FILES: [(&str, &str); 4] = [
    ("main.u", include_str!("main.u")),
    ("bumps.scenario", include_str!("bumps.scenario")),
    ("README.md", include_str!("README.md")),
    (".gitignore", include_str!("gitignore")),
];

/// The path as one must type it in a shell.
fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let text = if text.starts_with('-') { format!("./{text}") } else { text };
    let is_plain = text.chars().all(|it| it.is_alphanumeric() || "/._-".contains(it));
    if is_plain { text } else { format!("'{}'", text.replace('\'', "'\\''")) }
}

pub fn project(folder: &Path) -> Result<(), Error> {
    let cannot_make = |error: io::Error| match error.kind() {
        io::ErrorKind::AlreadyExists => {
            Error::Usage(format!("{} exists already; choose another name", folder.display()))
        }
        _ => Error::Environment(format!("cannot make {}: {error}", folder.display())),
    };
    fs::create_dir(folder).map_err(cannot_make)?;
    let title = folder.file_name().unwrap_or_default().to_string_lossy();
    let written =
        FILES.iter().try_for_each(|(name, text)| fs::write(folder.join(name), text.replace("@NAME@", &title)));
    written.inspect_err(|_| _ = fs::remove_dir_all(folder)).map_err(cannot_make)?;
    let steps = "  sinew test\n  sinew run main.u --inputs bumps.scenario --clock virtual\n";
    print(
        format!(
            "Made {}, with a robot and its test in main.u. Next:\n\n  cd {}\n{steps}",
            folder.display(),
            quoted(folder)
        )
        .as_bytes(),
    )
}
