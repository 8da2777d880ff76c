//! `sinew test`: finds tests, runs each in a process of its own, and reports on them in the order of their files.

mod cases;
mod discovery;
mod junit;
mod process;
mod repeats;
mod trial;

use crate::command::outputs;
use crate::{Error, cli, print, read_source};
use cases::{Case, Verdict};
use sinew::expectations::{Mismatch, show_time};
use sinew::interruption;
use sinew::link::target::Target;
use sinew::pipeline::Dialect;
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

#[derive(clap::Args)]
pub struct Test {
    /// Files, and folders to search for .u and .chk files
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,
    /// Run only the tests that have this text, or that of another filter, in `FILE: NAME`
    #[arg(short, long = "filter", value_name = "TEXT")]
    filters: Vec<String>,
    /// Leave out the tests that have this text there
    #[arg(long = "skip", value_name = "TEXT")]
    skips: Vec<String>,
    /// List the tests without running them
    #[arg(long, conflicts_with = "junit")]
    list: bool,
    /// How many tests run at once [default: the number of processors]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Write a report in JUnit's XML too
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Fail a `test` block that has not ended after so much logical time
    #[arg(long = "for", value_name = "DURATION", default_value = "24h", value_parser = cli::duration)]
    limit: String,
    /// Fail a test that has not ended after so much real time
    #[arg(long, value_name = "DURATION", default_value = "1min", value_parser = cli::duration)]
    timeout: String,
    /// The version of urbiscript that the tests are written in
    #[arg(long, default_value = "3")]
    dialect: Dialect,
    /// -O0 keeps every value and every call dynamic; the behaviour is the same
    #[arg(short = 'O', value_name = "LEVEL", default_value_t = 2, value_parser = clap::value_parser!(u8).range(0..=3))]
    level: u8,
    /// A folder with libraries that `extern` names
    #[arg(short = 'L', value_name = "FOLDER")]
    folders: Vec<PathBuf>,
    /// Compile for another machine, and run under qemu-user
    #[arg(long, value_name = "TRIPLE", value_parser = Target::named)]
    target: Option<Target>,
    /// Run under Valgrind's Memcheck, and fail a test in which it finds an error
    #[arg(long, conflicts_with = "target")]
    valgrind: bool,
    /// For Sinew's own tests: allow no warning that is not listed, and run again stressed, replayed and bounded
    #[arg(long, hide = true)]
    stress: bool,
}

/// A test that has been run.
struct Report {
    file: String,
    /// That of a block.
    name: Option<String>,
    line: usize,
    title: String,
    elapsed: Duration,
    verdict: Verdict,
}

impl Test {
    fn selects(&self, case: &Case) -> bool {
        let title = case.title();
        let any_in = |texts: &[String]| texts.iter().any(|text| title.contains(text));
        (self.filters.is_empty() || any_in(&self.filters)) && !any_in(&self.skips)
    }

    fn run(&self, case: Case) -> Report {
        let start = Instant::now();
        let verdict = case.run(self);
        let (file, title) = (case.path.display().to_string(), case.title());
        Report {
            file,
            name: case.name().map(str::to_owned),
            line: case.line(),
            title,
            elapsed: start.elapsed(),
            verdict,
        }
    }

    /// Calls `show` with each report in order, as soon as those before it are in.
    fn run_all(&self, files: Vec<Vec<Case>>, mut show: impl FnMut(Report) -> Result<(), Error>) -> Result<(), Error> {
        let count: usize = files.iter().map(Vec::len).sum();
        let jobs = self.jobs.or(std::thread::available_parallelism().ok()).map_or(1, usize::from).min(count);
        // The other blocks of a file would only wait for the first one's compile, so they let later files start.
        let rank = |(file, cases): (usize, Vec<Case>)| {
            cases.into_iter().enumerate().map(move |(at, case)| (if at == 0 { file } else { file + jobs }, case))
        };
        let mut queue: Vec<_> = files.into_iter().enumerate().flat_map(rank).enumerate().collect();
        queue.sort_by_key(|(_, (rank, _))| *rank);
        let queue = Mutex::new(queue.into_iter());
        let next = || interruption::check().ok().and_then(|()| queue.lock().ok()?.next());
        std::thread::scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            for sender in vec![sender; jobs] {
                let work = move || {
                    std::iter::from_fn(next)
                        .all(|(position, (_, case))| sender.send((position, self.run(case))).is_ok())
                };
                let started = std::thread::Builder::new().spawn_scoped(scope, work);
                started.map_err(|error| Error::Environment(format!("cannot run {jobs} tests at once: {error}")))?;
            }
            let (mut early, mut shown) = (BTreeMap::new(), 0);
            for (position, report) in receiver {
                interruption::check().map_err(|_| Error::Reported)?;
                early.insert(position, report);
                while let Some(report) = early.remove(&shown) {
                    show(report)?;
                    shown += 1;
                }
            }
            Ok(())
        })
    }
}

/// `previous` is the report before it, whose errors of the compiler need not be read twice.
fn describe(report: &Report, previous: Option<&Report>) -> String {
    let is_repeated = |mismatch: &Mismatch| {
        let earlier = previous.filter(|it| it.file == report.file).and_then(|it| it.verdict.as_ref().err());
        mismatch.time.is_none() && earlier.is_some_and(|it| it.to_string() == mismatch.to_string())
    };
    match &report.verdict {
        Ok(None) => format!("ok    {}\n", report.title),
        Ok(Some(time)) => format!("ok    {} ({})\n", report.title, show_time(*time)),
        Err(mismatch) if is_repeated(mismatch) => format!("FAIL  {}\n      for the same reason\n", report.title),
        Err(mismatch) => {
            let lines: String = mismatch.to_string().lines().map(|line| format!("      {line}\n")).collect();
            format!("FAIL  {}\n{lines}", report.title)
        }
    }
}

fn write_junit(path: &Path, reports: &[Report]) -> Result<(), String> {
    outputs::write(path, junit::document(reports).as_bytes())
}

/// A tree of behaviours is XML too, and a file that a test loads may have any name.
fn check_junit(path: &Path) -> Result<(), Error> {
    outputs::check(path, &[], Some("xml"))?;
    let text = if outputs::is_descriptor(path) { String::new() } else { read_source(path).unwrap_or_default() };
    let is_no_markup = path.extension().is_some_and(|it| it == "xml") && !text.trim_start().starts_with('<');
    match text.trim().is_empty() || text.contains("<testsuite") || is_no_markup {
        true => Ok(()),
        false => Err(outputs::refusal(path, "not an earlier report, and may be a source file")),
    }
}

pub fn test(command: &Test) -> Result<(), Error> {
    let mut files = discovery::find(&command.paths)?;
    // A wrong path shows before the tests have taken their time, and no report of an earlier run outlives this one.
    if let Some(path) = &command.junit {
        check_junit(path)?;
        write_junit(path, &[]).map_err(Error::Usage)?;
    }
    let found: usize = files.iter().map(Vec::len).sum();
    files.iter_mut().for_each(|cases| cases.retain(|case| command.selects(case)));
    files.retain(|cases| !cases.is_empty());
    if files.is_empty() {
        return Err(Error::Environment(match found {
            0 => "no tests were found: a test is a `test \"name\" { … }` block, a program with `//>` lines, or a .chk file"
                .to_owned(),
            _ => format!("no tests are left by the filters, out of {found}; `--list` shows them"),
        }));
    } else if command.list {
        return print(files.iter().flatten().map(|case| case.title() + "\n").collect::<String>().as_bytes());
    }

    let mut reports = Vec::new();
    command.run_all(files, |report| {
        print(describe(&report, reports.last()).as_bytes())?;
        reports.push(report);
        Ok(())
    })?;
    interruption::heed();
    let failed = reports.iter().filter(|report| report.verdict.is_err()).count();
    let left_out = (found > reports.len()).then(|| format!(", {} filtered out", found - reports.len()));
    print(
        format!("\n{} passed, {failed} failed{}\n", reports.len() - failed, left_out.unwrap_or_default()).as_bytes(),
    )?;
    if let Some(path) = &command.junit {
        write_junit(path, &reports).map_err(Error::Environment)?;
    }
    if failed == 0 { Ok(()) } else { Err(Error::Reported) }
}
