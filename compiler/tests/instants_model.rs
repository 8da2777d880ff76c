//! Random synchronous programs, compared instant by instant with a model of the SugarCubes rules.
//!
//! The model polls: it activates the whole program again and again until an activation emits nothing new, and then
//! once more, with whatever is missing absent. Sinew wakes only what an emission concerns. The two may order one
//! instant's actions differently, so those are compared sorted. `SINEW_TEST_SEED` chooses other programs.

mod support;

use fastrand::Rng;
use support::{run, sinew};

const PROGRAMS: usize = 120;
const INSTANTS: usize = 6;
const EVENTS: [&str; 3] = ["a", "b", "c"];

#[derive(Clone)]
enum Config {
    Event(usize),
    Not(Box<Config>),
    And(Box<[Config; 2]>),
    Or(Box<[Config; 2]>),
}

/// A program, which the model rewrites into what is left of it.
#[derive(Clone)]
enum Program {
    Done,
    Say(u32),
    Emit(usize),
    Pause,
    Await(Config),
    Sequence(Box<[Program; 2]>),
    Parallel(Box<[Program; 2]>),
    Loop(Box<Program>),
    Until(Config, Box<[Program; 2]>),
    /// In the model only: what goes on once this instant is over.
    After(usize, Box<Program>),
    /// In the model only: an iteration that began in this instant, then the loop's body.
    Iteration(usize, Box<[Program; 2]>),
}

use Program::*;

impl Config {
    fn random(rng: &mut Rng, depth: u32) -> Self {
        match if depth == 0 { 0 } else { rng.u8(0..6) } {
            0..3 => Self::Event(rng.usize(..EVENTS.len())),
            3 => Self::Not(Self::random(rng, depth - 1).into()),
            4 => Self::And([(); 2].map(|()| Self::random(rng, depth - 1)).into()),
            _ => Self::Or([(); 2].map(|()| Self::random(rng, depth - 1)).into()),
        }
    }

    fn source(&self) -> String {
        match self {
            Self::Event(event) => EVENTS[*event].to_owned(),
            Self::Not(inner) => format!("!({})", inner.source()),
            Self::And(parts) => format!("({} && {})", parts[0].source(), parts[1].source()),
            Self::Or(parts) => format!("({} || {})", parts[0].source(), parts[1].source()),
        }
    }
}

impl Program {
    fn random(rng: &mut Rng, depth: u32) -> Self {
        let pair = |rng: &mut Rng| Box::new([(); 2].map(|()| Self::random(rng, depth - 1)));
        match if depth == 0 { rng.u8(0..7) } else { rng.u8(4..20) } {
            0 | 1 => Say(rng.u32(..1000)),
            2 | 3 => Emit(rng.usize(..EVENTS.len())),
            4 | 5 => Pause,
            6 => Sequence([Await(Config::random(rng, 2)), Say(rng.u32(..1000))].into()),
            7..11 => Sequence(pair(rng)),
            11..15 => Parallel(pair(rng)),
            15 | 16 => Loop(Self::random(rng, depth - 1).into()),
            _ => Until(Config::random(rng, 2), pair(rng)),
        }
    }

    fn source(&self) -> String {
        match self {
            Say(number) => format!("say({number})"),
            Emit(event) => format!("{}!", EVENTS[*event]),
            Pause => "pause()".to_owned(),
            Await(config) => format!("await present({})", config.source()),
            Sequence(parts) => format!("{{ {}; {} }}", parts[0].source(), parts[1].source()),
            Parallel(parts) => format!("{{ {} & {} }}", parts[0].source(), parts[1].source()),
            Loop(body) => format!("{{ loop {} }}", body.source()),
            Until(config, parts) => {
                format!("do {{ {} }} until ({}) actual {{ {} }}", parts[0].source(), config.source(), parts[1].source())
            }
            Done | After(..) | Iteration(..) => unreachable!("only the model makes these"),
        }
    }
}

/// The greater of two is that of their parallel composition.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Terminated,
    Stopped,
    Suspended,
}

#[derive(Default)]
struct Instant {
    number: usize,
    present: [bool; EVENTS.len()],
    is_ending: bool,
    said: Vec<u32>,
}

impl Instant {
    fn decide(&self, config: &Config) -> Option<bool> {
        let either = |parts: &[Config; 2], decisive: bool| match parts.each_ref().map(|part| self.decide(part)) {
            values if values.contains(&Some(decisive)) => Some(decisive),
            [left, right] => left.and(right),
        };
        match config {
            Config::Event(event) => (self.present[*event] || self.is_ending).then_some(self.present[*event]),
            Config::Not(inner) => self.decide(inner).map(|truth| !truth),
            Config::And(parts) => either(parts, false),
            Config::Or(parts) => either(parts, true),
        }
    }

    fn activate(&mut self, program: &mut Program) -> Status {
        let (now, is_ending) = (self.number, self.is_ending);
        let after_decision = |rest: Program| if is_ending { After(now, rest.into()) } else { rest };
        *program = match program {
            Done => return Status::Terminated,
            Say(number) => {
                self.said.push(*number);
                Done
            }
            Emit(event) => {
                self.present[*event] = true;
                Done
            }
            Pause => After(now, Done.into()),
            After(instant, _) if *instant == now => return Status::Stopped,
            After(_, rest) => (**rest).clone(),
            Await(config) => match self.decide(config) {
                None => return Status::Suspended,
                Some(false) => return Status::Stopped,
                Some(true) => after_decision(Done),
            },
            Sequence(parts) => match self.activate(&mut parts[0]) {
                Status::Terminated => parts[1].clone(),
                status => return status,
            },
            Parallel(parts) => return self.activate(&mut parts[0]).max(self.activate(&mut parts[1])),
            Loop(body) => Iteration(now, [(**body).clone(), (**body).clone()].into()),
            Iteration(start, parts) => match self.activate(&mut parts[0]) {
                Status::Terminated if *start == now => After(now, Loop(parts[1].clone().into()).into()),
                Status::Terminated => Loop(parts[1].clone().into()),
                status => return status,
            },
            Until(config, parts) => match (self.activate(&mut parts[0]), self.decide(config)) {
                (Status::Terminated, _) => Done,
                (Status::Suspended, _) | (_, None) => return Status::Suspended,
                (_, Some(false)) => return Status::Stopped,
                (_, Some(true)) => after_decision(parts[1].clone()),
            },
        };
        self.activate(program)
    }
}

/// What a program says in each instant.
fn model(mut program: Program) -> String {
    let react = |number| {
        let mut instant = Instant { number, ..Instant::default() };
        loop {
            let before = instant.present;
            if instant.activate(&mut program) != Status::Suspended {
                instant.said.sort_unstable();
                return instant.said;
            }
            instant.is_ending = instant.present == before;
        }
    };
    format!("{:?}", (0..INSTANTS).map(react).collect::<Vec<_>>())
}

/// `driver` defines `trial(program)`, which runs `INSTANTS` instants and appends a list to `log` before each.
fn compare(driver: &str, level: &str, seed: u64) {
    let seed = support::seed(seed);
    let mut rng = Rng::with_seed(seed);
    let programs: Vec<Program> =
        (0..PROGRAMS).map(|_| Parallel([(); 2].map(|()| Program::random(&mut rng, 4)).into())).collect();
    let mut source = format!(
        "var a = Event.new(); var b = Event.new(); var c = Event.new(); var log; var instants = {INSTANTS};\n{driver}\n"
    );
    source += "function say(n) { log.back() << n }\nfunction test(program) { log = []; trial(program); echo(log.map(function (said) { said.sort() })) }\n";
    source.extend(programs.iter().map(|program| format!("test(function () {{ {} }});\n", program.source())));

    let folder = tempfile::tempdir().expect("a folder");
    std::fs::write(folder.path().join("random.u"), source).expect("the source is written");
    let outcome = run(sinew().current_dir(folder.path()).args(["run", "random.u", level, "--clock", "virtual"]), "");
    assert_eq!(
        (outcome.status, outcome.stderr.as_str(), outcome.stdout.lines().count()),
        (0, "", PROGRAMS),
        "seed {seed}"
    );
    assert!(
        outcome.stdout.lines().filter(|line| line.contains(char::is_numeric)).count() > PROGRAMS / 2,
        "most programs say something"
    );
    for (program, printed) in programs.iter().zip(outcome.stdout.lines()) {
        assert_eq!(printed, model(program.clone()), "seed {seed}: {}", program.source());
    }
}

const IN_A_MACHINE: &str =
    "function trial(program) { var m = Machine.new(); m.add(program); for (instants) { log << []; m.react() } }";
const IN_THE_PROGRAM: &str = "System.tick = 1s; function trial(program) { pause(); par/or { for (instants) { log << []; pause() } } with { program(); sleep() } }";

#[test]
fn a_machine_follows_the_model() {
    compare(IN_A_MACHINE, "-O2", 1);
    compare(IN_A_MACHINE, "-O0", 2);
}

#[test]
fn the_program_follows_the_model() {
    compare(IN_THE_PROGRAM, "-O2", 3);
    compare(IN_THE_PROGRAM, "-O0", 4);
}
