//! Finds and parses the files of a program.
//!
//! Whether `load("…")` or `import name` means a file depends on what the whole program declares. So a file that cannot
//! be had is no error yet: the reason is kept for `resolve`.

use super::ast::{Dialect, File, Loading, Request};
use super::{Reading, parse};
use crate::abi::bytes;
use crate::diagnostic::Diagnostic;
use crate::source::{Sources, Span};
use rustc_hash::FxHashMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

/// Gives what tells a file from all others, and its text, or else why it cannot be read.
pub type Reader = fn(&Path) -> Result<(PathBuf, String), String>;

/// A chain of files that load one another can be so long.
const DEEPEST_CHAIN: usize = 200;

pub struct Program {
    /// The first file, with the declarations, words and constructs of all.
    pub main: File,
    /// The others, of which only the bodies and the dialects are left.
    pub others: Vec<File>,
    /// By the place of each request: an index into `others`, or what is wrong.
    pub loads: FxHashMap<Span, Result<usize, Vec<Diagnostic>>>,
}

/// A file that is being read.
struct Link {
    identity: PathBuf,
    path: PathBuf,
}

struct Loader<'a> {
    sources: &'a mut Sources,
    read: Reader,
    chain: Vec<Link>,
    known: FxHashMap<PathBuf, usize>,
    others: Vec<File>,
    loads: FxHashMap<Span, Result<usize, Vec<Diagnostic>>>,
}

/// `whole` is the first file.
pub fn parse_program(
    sources: &mut Sources,
    whole: Span,
    reading: Reading,
    read: Reader,
) -> Result<Program, Vec<Diagnostic>> {
    let (mut main, path) = (parse(sources, whole, reading)?, sources[whole.file].path.clone());
    let (chain, known, others, loads) = Default::default();
    let mut loader = Loader { sources, read, chain, known, others, loads };
    if !main.requests.is_empty() {
        let identity = read(&path).map_or_else(|_| path.clone(), |(identity, _)| identity);
        loader.follow(&main, Link { identity, path });
    }
    loader.others.iter_mut().for_each(|other| absorb(&mut main, other));
    Ok(Program { main, others: loader.others, loads: loader.loads })
}

fn absorb(main: &mut File, other: &mut File) {
    main.declared.extend(other.declared.drain());
    main.classes.extend(other.classes.drain());
    main.annotated.extend(other.annotated.drain());
    main.structs.extend(other.structs.drain());
    main.fields.extend(other.fields.drain());
    main.constants.extend(other.constants.drain());
    main.words.extend(other.words.drain());
    main.constructs.extend(other.constructs.drain());
    main.data.append(&mut other.data);
    main.pools.append(&mut other.pools);
    main.names_whenever_tag |= other.names_whenever_tag;
}

impl Loader<'_> {
    fn follow(&mut self, file: &File, link: Link) {
        self.chain.push(link);
        for request in &file.requests {
            let is_own = file.declared.contains(&request.text) || file.classes.contains(&request.text);
            if request.manner != Loading::Import || !is_own {
                let loaded = self.load(request, file.dialect);
                self.loads.insert(request.span, loaded);
            }
        }
        self.chain.pop();
    }

    /// Refuses a request, and shows how it was reached.
    fn refuse(&self, request: &Request, problem: String, last: &Path) -> Vec<Diagnostic> {
        let paths = self.chain.iter().map(|link| &*link.path).chain([last]);
        let chain: Vec<String> = paths.map(|path| path.display().to_string()).collect();
        vec![Diagnostic::new(request.span, problem).advise(chain.join(" → "))]
    }

    fn load(&mut self, request: &Request, dialect: Option<Dialect>) -> Result<usize, Vec<Diagnostic>> {
        let here = self.chain.last().map(|link| link.path.clone()).unwrap_or_default();
        if self.chain.len() > DEEPEST_CHAIN {
            let problem = format!("files load one another more than {DEEPEST_CHAIN} deep");
            return Err(vec![Diagnostic::new(request.span, problem)]);
        } else if request.manner == Loading::Text {
            let name = format!("the `eval` at {}", self.sources.place(request.span));
            return self.add(
                Path::new(&name),
                request.text.clone(),
                Link { identity: PathBuf::new(), path: here },
                dialect,
            );
        }
        let named =
            if request.manner == Loading::Import { format!("{}.u", request.text) } else { request.text.clone() };
        let path = here.parent().unwrap_or(Path::new("")).join(OsStr::from_bytes(&bytes::from_text(&named)));
        let path: PathBuf = path.components().filter(|part| *part != Component::CurDir).collect();
        let (identity, text) = (self.read)(&path)
            .map_err(|problem| self.refuse(request, format!("cannot read {}: {problem}", path.display()), &path))?;
        if self.chain.iter().any(|link| link.identity == identity) {
            return Err(self.refuse(request, format!("{} loads itself, in a cycle", path.display()), &path));
        } else if let Some(&known) = self.known.get(&identity) {
            return Ok(known);
        }
        let index = self.add(&path, text, Link { identity: identity.clone(), path: path.clone() }, None)?;
        self.known.insert(identity, index);
        Ok(index)
    }

    fn add(
        &mut self,
        name: &Path,
        text: String,
        link: Link,
        dialect: Option<Dialect>,
    ) -> Result<usize, Vec<Diagnostic>> {
        let length = text.len();
        let whole = Span::new(self.sources.add(name, text), 0..length);
        let mut file = parse(self.sources, whole, Reading::Program)?;
        file.dialect = file.dialect.or(dialect);
        self.follow(&file, link);
        self.others.push(file);
        Ok(self.others.len() - 1)
    }
}
