//! What `from "…"` names: a library that the linker looks for, or a file beside the source.

use super::Job;
use crate::interruption::Scratch;
use crate::ir::Foreign;
use indexmap::{IndexMap, IndexSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Libraries<'a> {
    foreigns: &'a [Foreign],
    /// Objects and archives.
    pub files: Vec<PathBuf>,
    /// What follows `-l`, with the first function that is from there.
    pub names: IndexMap<String, &'a Foreign>,
    folders: IndexSet<PathBuf>,
}

fn is_shared(name: &str) -> bool {
    name.ends_with(".so") || name.contains(".so.")
}

impl<'a> Libraries<'a> {
    /// A source of C is compiled into `work`.
    pub fn find(job: &Job<'a>, work: &Scratch) -> Result<Self, String> {
        let absolute =
            |path: &Path| path.canonicalize().map_err(|error| format!("cannot read {}: {error}", path.display()));
        let folders = job.folders.iter().map(|it| absolute(it)).collect::<Result<_, _>>()?;
        let mut found = Self { foreigns: &job.needs.foreigns, files: Vec::new(), names: IndexMap::new(), folders };
        let mut seen = IndexSet::new();
        for (foreign, name) in found.foreigns.iter().filter_map(|it| Some((it, it.library.as_deref()?))) {
            let path = foreign.folder.join(name);
            let is_file = is_shared(name) || name.ends_with(".a");
            if !(name.contains('/') || name.ends_with(".c") || name.ends_with(".o") || is_file && path.exists()) {
                found.names.entry(if is_file { format!(":{name}") } else { name.to_owned() }).or_insert(foreign);
                continue;
            }
            let file = absolute(&path).map_err(|problem| format!("{}: {problem}", foreign.place))?;
            if !seen.insert(file.clone()) {
                continue;
            } else if is_shared(name) {
                // By its name and folder, so that the executable also finds it beside itself on another machine.
                found.folders.insert(absolute(&Path::new(".").join(&path).with_file_name(""))?);
                found.names.insert(format!(":{}", path.file_name().unwrap_or_default().display()), foreign);
            } else if name.ends_with(".c") {
                let (mut compiler, object) =
                    (Command::new(job.target.linker()), work.path().join(format!("{}.o", seen.len())));
                let explain =
                    |said: &str| Some(format!("{}: cannot compile {name}:\n{}", foreign.place, said.trim_end()));
                // By the path that leads there from here, since `__FILE__` would put any other in the executable.
                compiler.args(["-c", "-O2", "-fPIC", "-o"]).arg(&object).arg(Path::new(".").join(&path));
                job.run(work, &mut compiler, explain)?;
                found.files.insert(0, object);
            } else {
                found.files.push(file);
            }
        }
        Ok(found)
    }

    pub fn may_be_shared(&self) -> bool {
        self.names.keys().any(|name| !matches!(name.as_str(), "c" | "m"))
    }

    pub fn flags(&self, is_static: bool) -> Vec<OsString> {
        let mut flags: Vec<OsString> = self.folders.iter().flat_map(|it| ["-L".into(), it.into()]).collect();
        flags.extend(self.names.keys().map(|name| format!("-l{name}").into()));
        if is_static {
            flags.push("-static".into());
        } else if self.may_be_shared() {
            let folders = [Path::new("$ORIGIN")].into_iter().chain(self.folders.iter().map(PathBuf::as_path));
            flags.extend(folders.flat_map(|it| ["-Xlinker".into(), "-rpath".into(), "-Xlinker".into(), it.into()]));
        }
        flags
    }

    /// Finds the declarations that the linker complains of.
    pub fn explain(&self, said: &str) -> Option<String> {
        let is_missing = |name| [':', '\n'].iter().any(|end| said.contains(&format!("cannot find -l{name}{end}")));
        let libraries = self.names.iter().filter(|it| is_missing(it.0)).map(|(name, foreign)| {
            let (place, name) = (&foreign.place, name.trim_start_matches(':'));
            format!(
                "{place}: cannot find the library \"{name}\" for this target; install it, or name its folder with `-L`"
            )
        });
        let undefined =
            self.foreigns.iter().filter(|it| said.contains(&format!("undefined reference to `{}'", it.symbol)));
        let functions = undefined.map(|it| match &it.library {
            Some(library) => format!("{}: \"{library}\" has no function `{}`", it.place, it.symbol),
            None => {
                format!("{}: C's own library has no function `{}`; say where it is with `from`", it.place, it.symbol)
            }
        });
        let problems: Vec<String> = libraries.chain(functions).collect();
        (!problems.is_empty()).then(|| problems.join("\nerror: "))
    }
}
