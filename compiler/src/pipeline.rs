//! The stages, from source text to an object file. Nothing here writes a file, or reads one but through its caller.

use crate::diagnostic::Diagnostic;
use crate::ir::verify::{Stage, verify};
use crate::link::Needs;
use crate::link::target::Target;
pub use crate::resolve::{EMBEDDED_LIBRARY, LibraryFiles};
use crate::source::{Sources, Span};
use crate::syntax::Reading;
pub use crate::syntax::ast::Dialect;
use crate::syntax::files::{Reader, parse_program};
use crate::{bounded, codegen, explain, frames, infer, interfaces, internal, ir, lower, optimize, resolve, syntax};
use std::path::{Path, PathBuf};

/// What to make of a program. Each needs the stages before it.
#[derive(Clone, Copy, PartialEq, Debug, clap::ValueEnum)]
pub enum Emit {
    /// The syntax tree
    Ast,
    /// Nothing: the program is only checked
    #[value(skip)]
    Verdict,
    /// The typed IR
    Ir,
    /// The IR once waits have become frames and state machines
    Frames,
    /// Cranelift's IR
    Clif,
    /// The object file
    Obj,
    /// A library for a program in C to drive, and its header
    Staticlib,
}

#[derive(Clone, Copy)]
pub struct Options {
    pub emit: Emit,
    pub optimize: bool,
    /// A `//#dialect` comment at the top of the file overrides it.
    pub dialect: Dialect,
    /// Whether it must be proved to need a fixed amount of memory, and to end each instant.
    pub bounded: bool,
    /// Whether the program behaves as a session of urbiscript does.
    pub transcript: bool,
    /// Whether it has its `test` blocks, and runs the one that its first argument names.
    pub tests: bool,
    /// Whether to list what is still costly in loops.
    pub explains: bool,
    pub target: Target,
    /// Reads the other files of the program.
    pub read: Reader,
    /// The folders of the packages of ROS that are installed.
    pub ros_folders: fn() -> Vec<PathBuf>,
    pub library: LibraryFiles,
    /// Whether dumps show the library's functions too.
    pub shows_library: bool,
    pub colour: bool,
    /// Whether each diagnostic is a line of JSON. A refusal then has the warnings too.
    pub json: bool,
}

#[derive(Default)]
pub struct Compiled {
    /// The text of a dump, or the bytes of an object file.
    pub bytes: Vec<u8>,
    /// What the user is to be told: warnings, and the memory that a bounded program needs.
    pub remarks: String,
    /// Empty unless it was asked for.
    pub explanation: String,
    /// What an object file needs.
    pub needs: Needs,
}

pub enum Failure {
    /// The rendered diagnostics.
    Program(String),
    /// A fault of the compiler itself, rendered likewise.
    Internal(String),
    /// Why it could not start.
    Start(String),
}

/// Enough for the deepest tree that the parser accepts. Only what is used is ever mapped.
pub(crate) const STACK_BYTES: usize = 512 << 20;
const MOST_DIAGNOSTICS: usize = 50;

/// The line of JSON for a problem with a whole file.
pub fn problem_as_json(name: &str, message: &str) -> String {
    let mut sources = Sources::default();
    Diagnostic::new(Span::new(sources.add(name, ""), 0..0), message).to_json(&sources)
}

pub fn compile(path: impl AsRef<Path>, text: String, options: Options) -> Result<Compiled, Failure> {
    let path = path.as_ref().to_owned();
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || guarded(&path, text, options));
    let thread = thread.map_err(|error| Failure::Start(format!("cannot start the compiler: {error}")))?;
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn render(diagnostics: &[Diagnostic], sources: &Sources, options: Options) -> String {
    let show = |it: &Diagnostic| if options.json { it.to_json(sources) } else { it.render(sources, options.colour) };
    diagnostics.iter().take(MOST_DIAGNOSTICS).map(show).collect::<Vec<_>>().join("\n")
}

fn guarded(path: &Path, text: String, options: Options) -> Result<Compiled, Failure> {
    let (mut sources, mut compiled, length) = (Sources::default(), Compiled::default(), text.len());
    let whole = Span::new(sources.add(path, text), 0..length);
    let outcome = internal::guard(|| stages(path, &mut sources, whole, options, &mut compiled));
    match outcome.unwrap_or_else(|problem| Err(Stop::Fault(problem))) {
        Ok(bytes) => Ok(Compiled { bytes, ..compiled }),
        Err(Stop::Errors(errors)) => {
            let errors = render(&errors, &sources, options);
            Err(Failure::Program(if options.json { errors + "\n" + &compiled.remarks } else { errors }))
        }
        Err(Stop::Fault(problem)) => {
            Err(Failure::Internal(render(&[internal::diagnostic(&problem, &sources)], &sources, options)))
        }
    }
}

/// Why the stages end early.
enum Stop {
    Errors(Vec<Diagnostic>),
    Fault(String),
}

/// Gives the bytes, and puts all else in `compiled`.
fn stages(
    path: &Path,
    sources: &mut Sources,
    whole: Span,
    options: Options,
    compiled: &mut Compiled,
) -> Result<Vec<u8>, Stop> {
    let Compiled { remarks, explanation, needs: to_link, .. } = compiled;
    let library = resolve::Library::index(options.library, sources);
    let reading = if options.tests { Reading::Tests } else { Reading::Program };
    let reading = if options.transcript { Reading::Transcript } else { reading };
    let files = parse_program(sources, whole, reading, options.read).map_err(Stop::Errors)?;
    if options.emit == Emit::Ast {
        return Ok(syntax::print(&files.main).into_bytes());
    }
    let (dialect, is_bounded, is_transcript) = (options.dialect, options.bounded, options.transcript);
    let folders = path.parent().map(Path::to_owned).into_iter().chain((options.ros_folders)()).collect();
    let (has_host, interfaces) = (options.emit == Emit::Staticlib, interfaces::Search { folders, read: options.read });
    let mut settings = resolve::Settings {
        dialect,
        is_bounded,
        is_transcript,
        has_tests: options.tests,
        has_host,
        interfaces,
        lazy_calls: Default::default(),
    };
    // Only inference can tell which calls reach a lazy function. Those are then resolved again, with their arguments
    // put off. `-O0` must agree, and refuse the same programs, so it infers too.
    let (program, analysis) = loop {
        let (program, warnings) = resolve::resolve(&files, sources, &library, &settings).map_err(Stop::Errors)?;
        *remarks = render(&warnings, sources, options);
        let program = lower::lower(program);
        verify(&program.functions, &program.tables, Stage::Generic).map_err(Stop::Fault)?;
        let (analysis, known) = (infer::infer(&program), settings.lazy_calls.len());
        settings.lazy_calls.extend(infer::lazy_calls(&program, &analysis));
        if settings.lazy_calls.len() == known {
            break (program, analysis);
        }
    };
    if !options.transcript {
        infer::check(&program, &analysis).map_err(Stop::Errors)?;
    }
    if options.emit == Emit::Verdict && !options.bounded {
        return Ok(Vec::new());
    }

    // Only optimised code can be proved to be bounded.
    let optimizes = options.optimize || options.bounded;
    let mut module = optimize::optimize(&program, optimizes.then_some(&analysis));
    let mut needs = options.bounded.then(|| bounded::prove(&mut module, sources)).transpose().map_err(Stop::Errors)?;
    if optimizes {
        optimize::refine(&mut module);
    }
    verify(&module.functions, &module.tables, Stage::Specific).map_err(Stop::Fault)?;
    if options.explains {
        *explanation = explain::explain(&program, &analysis, &module, sources);
    }
    if options.emit != Emit::Ir {
        module = frames::make_frames(module);
        module.reserve = needs.as_mut().map_or(0, |needs| needs.reserve(&module));
        verify(&module.functions, &module.tables, Stage::Framed).map_err(Stop::Fault)?;
    }
    if matches!(options.emit, Emit::Ir | Emit::Frames) {
        return Ok(ir::print(&module, sources, options.shows_library).into_bytes());
    }

    let triple = options.target.triple.parse().map_err(|error| Stop::Fault(format!("{error}")))?;
    let settings = codegen::Settings { triple, optimize: optimizes, wants_clif: options.emit == Emit::Clif, has_host };
    let output = codegen::generate(&module, sources, &settings);
    let output = output.map_err(|error| Stop::Fault(error.to_string()))?;
    remarks.extend(needs.filter(|_| !options.json).map(|needs| needs.report(&module, &output.stack_sizes)));
    *to_link =
        Needs { extensions: output.extensions, foreigns: output.foreigns, ports: module.tables.boundary.ports.clone() };
    match options.emit {
        Emit::Verdict => return Ok(Vec::new()),
        Emit::Obj | Emit::Staticlib => return Ok(output.object),
        _ => {}
    }
    let shown = output.clif.iter().filter(|(id, _)| options.shows_library || !module.functions[*id].is_library);
    let texts: Vec<String> =
        shown.map(|(id, clif)| format!("; {}\n{clif}", &module.tables[module.functions[*id].name])).collect();
    Ok(texts.join("\n").into_bytes())
}
