//! Runs the program in a child process, since the runtime starts only once, and brings the child's coverage back.

use sinew_fuzz_harness::TOO_SLOW;
use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io::{Read, Seek};
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::sync::LazyLock;

const MOST_KIB: i64 = 1 << 20;

unsafe extern "C" {
    /// The `main` of the program's object file.
    fn fuzzed_main() -> c_int;
    fn on_exit(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
    fn __sanitizer_cov_8bit_counters_init(start: *mut u8, end: *mut u8);
    fn __sanitizer_cov_pcs_init(start: *const [usize; 2], end: *const [usize; 2]);
    // The linker defines these, around each section of counters.
    static mut __start___sancov_cntrs: u8;
    static mut __stop___sancov_cntrs: u8;
    static mut __start_sinew_counters: u8;
    static mut __stop_sinew_counters: u8;
}

/// The start and the length of the runtime's counters, and of the program's.
fn sections() -> [(*mut u8, usize); 2] {
    [
        (&raw mut __start___sancov_cntrs, &raw mut __stop___sancov_cntrs),
        (&raw mut __start_sinew_counters, &raw mut __stop_sinew_counters),
    ]
    .map(|(start, stop)| (start, stop.addr() - start.addr()))
}

/// For each section, the address of as many bytes that the children share with this process.
static SHARED: LazyLock<[usize; 2]> = LazyLock::new(|| {
    let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED | libc::MAP_ANONYMOUS);
    // SAFETY: a new anonymous mapping overlaps nothing.
    sections().map(|(_, length)| unsafe { libc::mmap(std::ptr::null_mut(), length, access, flags, -1, 0) as usize })
});

/// Tells libFuzzer of the program's counters. It wants an address and a word of flags for each, which only it reads.
pub fn prepare() {
    let (start, length) = sections()[1];
    let table = Vec::from_iter((0..length).map(|index| [start.addr() + index, 0])).leak().as_ptr_range();
    // SAFETY: both ranges are whole, and last as long as the process.
    unsafe {
        __sanitizer_cov_8bit_counters_init(start, start.add(length));
        __sanitizer_cov_pcs_init(table.start, table.end);
    }
    assert!(!SHARED.contains(&(libc::MAP_FAILED as usize)));
}

pub fn become_program() -> ! {
    // SAFETY: the program has not run in this process yet.
    std::process::exit(unsafe { fuzzed_main() })
}

/// It skips libFuzzer's own handler, which takes any exit for a fault.
extern "C" fn leave(status: c_int, _: *mut c_void) {
    // SAFETY: each mapping is as long as its section.
    unsafe {
        sections().into_iter().zip(*SHARED).for_each(|((own, length), shared)| own.copy_to(shared as *mut u8, length));
        libc::_exit(status)
    }
}

fn be_child(settings: &[(&str, &str)], streams: &[File; 3]) -> ! {
    let seconds = TOO_SLOW as u64;
    // SAFETY: the child has one thread, and these calls only set up its process.
    unsafe {
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
        libc::setrlimit(libc::RLIMIT_CPU, &libc::rlimit { rlim_cur: seconds, rlim_max: seconds + 1 });
        libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
        for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGILL, libc::SIGFPE] {
            libc::signal(signal, libc::SIG_DFL);
        }
        (0..).zip(streams).for_each(|(descriptor, file)| _ = libc::dup2(file.as_raw_fd(), descriptor));
        settings.iter().chain(&[("SINEW_CLOCK", "virtual")]).for_each(|(name, value)| std::env::set_var(name, value));
        on_exit(leave, std::ptr::null_mut());
    }
    become_program()
}

pub struct Outcome {
    status: ExitStatus,
    stdout: String,
    stderr: String,
}

impl Outcome {
    /// A report, whose title has the first line that is not a warning.
    fn fault(&self) -> String {
        let line = self.stderr.lines().find(|line| !line.is_empty() && !line.starts_with("warning")).unwrap_or("");
        // The number of a thread differs from run to run.
        let line = line.split_once("panicked at").map_or(line, |(_, place)| place);
        format!("{}: {}\n{}", self.status, String::from_iter(line.chars().take(100)), self.stderr)
    }

    /// What it has printed, for a program that must not fail.
    pub fn success(self) -> Result<String, String> {
        if self.status.success() { Ok(self.stdout) } else { Err(self.fault()) }
    }
}

fn file_in_memory() -> File {
    // SAFETY: the name ends with a zero, and nothing else owns the new descriptor.
    unsafe { File::from_raw_fd(libc::memfd_create(c"output".as_ptr(), 0)) }
}

/// `settings` are variables, and `input` is the path of its standard input. An error is a fault whatever the program.
pub fn run(settings: &[(&str, &str)], input: &str) -> Result<Outcome, String> {
    let streams = [File::open(input).expect("the input opens"), file_in_memory(), file_in_memory()];
    // SAFETY: libFuzzer's only other thread sleeps, and holds no lock.
    let child = unsafe { libc::fork() };
    assert!(child >= 0, "cannot fork");
    if child == 0 {
        be_child(settings, &streams);
    }
    // SAFETY: all zeroes is a valid `rusage`, and `wait4` writes only to the two variables. libFuzzer's timer interrupts it.
    let (status, usage) = unsafe {
        let (mut status, mut usage) = (0, std::mem::zeroed());
        while libc::wait4(child, &mut status, 0, &mut usage) < 0 {}
        (ExitStatus::from_raw(status), usage)
    };
    let [stdout, stderr] = [&streams[1], &streams[2]].map(|mut file| {
        let mut bytes = Vec::new();
        file.rewind().and_then(|()| file.read_to_end(&mut bytes)).expect("the output is read");
        String::from_utf8_lossy(&bytes).into_owned()
    });
    let outcome = Outcome { status, stdout, stderr };
    let is_fatal = |line: &str| line.starts_with("error: internal error") || line == "error: out of memory";
    if status.signal().is_some() || outcome.stderr.lines().any(is_fatal) {
        return Err(outcome.fault());
    } else if usage.ru_maxrss > MOST_KIB {
        return Err(format!("too much memory\n{} KiB", usage.ru_maxrss));
    }
    for ((own, length), shared) in sections().into_iter().zip(*SHARED) {
        // SAFETY: the mapping is as long as the section, and the child has ended.
        unsafe { own.copy_from(shared as *const u8, length) };
    }
    Ok(outcome)
}
