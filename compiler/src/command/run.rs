//! `sinew run`: compiles into a temporary folder, and becomes the program, so that signals and the exit status are its own.

use super::sources::{options, translate};
use crate::Error;
use crate::cli::Run;
use clap::ValueEnum;
use sinew::interruption::{self, Scratch};
use sinew::link;
use sinew::pipeline::Emit;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;

pub fn run(command: &Run) -> Result<(), Error> {
    let options = options(Emit::Obj, command.program.level, None)?;
    let object = translate(&command.program.source, options)?;
    let cannot_run = |error: io::Error| Error::Environment(format!("cannot run the program: {error}"));
    let folder = Scratch::new().map_err(|error| {
        Error::Environment(format!(
            "cannot write in {}: {error}; set TMPDIR to another folder",
            std::env::temp_dir().display()
        ))
    })?;
    let path = folder.path().join("program");
    let (target, folders) = (options.target, &command.program.folders);
    let job = link::Job { object: &object.bytes, needs: &object.needs, target, folders, output: &path };
    job.executable().map_err(Error::Environment)?;
    // The open file outlives its folder, which nothing could remove after `exec`.
    let executable = File::open(path).map_err(cannot_run)?;
    drop(folder);
    interruption::heed();

    let mut program = std::process::Command::new(format!("/proc/self/fd/{}", executable.as_raw_fd()));
    program.arg0(&command.program.source.file).args(&command.arguments);
    program.envs(
        command
            .clock
            .and_then(|clock| clock.to_possible_value())
            .map(|clock| ("SINEW_CLOCK", clock.get_name().to_owned())),
    );
    let files = [
        ("SINEW_INPUTS", &command.inputs),
        ("SINEW_RECORD", &command.record),
        ("SINEW_REPLAY", &command.replay),
        ("SINEW_TRACE", &command.trace),
    ];
    program.envs(files.into_iter().filter_map(|(name, path)| Some((name, path.as_ref()?))));
    program.envs(command.max_reaction.iter().map(|limit| ("SINEW_MAX_REACTION", limit)));
    program.envs(command.limit.iter().map(|limit| ("SINEW_FOR", limit)));
    Err(cannot_run(program.exec()))
}
