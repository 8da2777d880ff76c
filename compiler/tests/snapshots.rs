//! The dumps and the diagnostics of the programs in `snapshots/`. The folder of each says what is shown.

use sinew::link::target::Target;
use sinew::pipeline::{Dialect, Emit, Failure, Options, compile};

fn check(folder: &str, emit: Emit, optimize: bool) {
    let target = Target::named("x86_64-unknown-linux-gnu").expect("a known target");
    let (dialect, bounded) = (Dialect::Three, folder == "bounded");
    let library = sinew::pipeline::EMBEDDED_LIBRARY;
    let read = |_: &_| Err("there is no such file".to_owned());
    let options = Options {
        emit,
        optimize,
        dialect,
        bounded,
        transcript: false,
        tests: false,
        explains: folder == "explain",
        target,
        read,
        ros_folders: Vec::new,
        library,
        shows_library: false,
        colour: false,
        json: false,
    };
    insta::glob!("../../snapshots", &format!("{folder}/*.u"), |path| {
        let (name, source) =
            (path.file_name().expect("a file").to_string_lossy(), std::fs::read_to_string(path).expect("a source"));
        let shown = match (compile(&*name, source.clone(), options), emit) {
            (Err(Failure::Program(diagnostics)), Emit::Verdict) => diagnostics,
            (Ok(accepted), Emit::Verdict) if accepted.remarks.is_empty() => panic!("{name} is accepted in silence"),
            (Ok(accepted), Emit::Verdict) => accepted.remarks,
            (Ok(compiled), _) if options.explains => compiled.explanation,
            (Ok(dump), _) => String::from_utf8(dump.bytes).expect("a dump is text"),
            (Err(Failure::Program(problem) | Failure::Internal(problem) | Failure::Start(problem)), _) => {
                panic!("{problem}")
            }
        };
        let mut settings = insta::Settings::new();
        settings.set_snapshot_path(path.parent().expect("a folder"));
        settings.set_prepend_module_to_snapshot(false);
        settings.set_omit_expression(true);
        settings
            .bind(|| insta::assert_snapshot!(name.trim_end_matches(".u"), format!("{source}\n----------\n\n{shown}")));
    });
}

#[test]
fn syntax_trees() {
    check("ast", Emit::Ast, true);
}

#[test]
fn explanations() {
    check("explain", Emit::Ir, true);
}

#[test]
fn optimised_ir() {
    check("ir", Emit::Ir, true);
}

#[test]
fn dynamic_ir() {
    check("ir-O0", Emit::Ir, false);
}

#[test]
fn frames() {
    check("frames", Emit::Frames, true);
}

#[test]
fn cranelift_ir() {
    check("clif", Emit::Clif, true);
}

#[test]
fn diagnostics() {
    check("errors", Emit::Verdict, true);
}

#[test]
fn refusals_of_bounded_programs() {
    check("bounded", Emit::Verdict, true);
}
