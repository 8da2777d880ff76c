//! Programs as static libraries, in hosts that are written in C.

mod support;

use std::path::Path;
use std::process::Command;
use support::{Folder, Outcome, root, run, succeed};

const STRICT: [&str; 5] = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"];
const SYSTEM: [&str; 3] = ["-lm", "-lpthread", "-ldl"];

const PRELUDE: &str = r#"#include "robot.h"
#include <assert.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <stdio.h>
#include <unistd.h>
#define SECOND INT64_C(1000000000)
static inline bool has_news(int milliseconds) {
    struct pollfd news = {robot_descriptor(), POLLIN, 0};
    return poll(&news, 1, milliseconds) == 1;
}
/* Advances to this time whenever there is a reason to, until the program ends. */
static inline int serve(int64_t time) {
    int status = ROBOT_RUNNING;
    while (status == ROBOT_RUNNING) {
        assert(robot_next_deadline() >= 0 || has_news(60000));
        status = robot_advance(time);
    }
    return status;
}
"#;

struct Project(Folder);

impl Project {
    fn with(files: &[(&str, &str)]) -> Self {
        Self(Folder::with(files))
    }

    fn emit(&self, source: impl AsRef<Path>) -> Command {
        let mut command = self.0.sinew();
        command.arg("compile").arg(source.as_ref()).args(["--emit", "staticlib"]);
        command
    }

    fn link(&self, compiler: &str, arguments: &[&str]) {
        succeed(self.0.command(compiler).args(STRICT).args(arguments).args(SYSTEM).args(["-o", "host"]));
    }

    fn host(&self) -> Command {
        self.0.command(self.0.path("host"))
    }
}

/// Runs a host, which must do the same when the collector is stressed.
#[track_caller]
fn embed(program: &str, host: &str) -> Outcome {
    let project = Project::with(&[("robot.u", program), ("host.c", &[PRELUDE, host].concat())]);
    succeed(&mut project.emit("robot.u"));
    project.link("cc", &["host.c", "librobot.a"]);
    let (plain, stressed) = (run(&mut project.host(), ""), run(project.host().env("SINEW_STRESS_COLLECTOR", "1"), ""));
    assert_eq!((plain.status, &plain.stdout, &plain.stderr), (stressed.status, &stressed.stdout, &stressed.stderr));
    plain
}

#[track_caller]
fn check(program: &str, host: &str, expected: &str) {
    let outcome = embed(program, host);
    assert_eq!((outcome.status, outcome.stderr.as_str(), outcome.stdout.as_str()), (0, "", expected));
}

#[test]
fn the_example_grasps_and_misses() {
    let (project, example) = (Project::with(&[]), root().join("examples/embedded"));
    succeed(&mut project.emit(example.join("gripper.u")));
    project.link("cc", &["-I.", &example.join("host.c").to_string_lossy(), "libgripper.a"]);
    let expected = "motor at 0.5\nmotor at 0\nholding the cup\nmotor at 0.5\nmotor at 0\nmissed the ball\nmotor at 0\n";
    assert_eq!(succeed(&mut project.host()), expected);
}

#[test]
fn values_of_each_type_cross_both_ways() {
    check(
        "input IN(f: Float, i: Integer, b: Boolean, s: String, l: List, d: Dictionary, any);
        output OUT(f: Float, i: Integer, b: Boolean, s: String, l: List, d: Dictionary, any);
        output UNHEARD;
        at (IN?(var f, var i, var b, var s, var l, var d, var any)) {
          echo([f, i, b, s, l, d, any]); UNHEARD!; OUT!(f * 2, -i, !b, s + s, l + [nil], d, any)
        }",
        r#"
        static void on_out(void *user, double f, int64_t i, bool b, const char *s, const char *l, const char *d, const char *any) {
            printf("%s %g %lld %d %s %s %s %s\n", (const char *)user, f, (long long)i, b, s, l, d, any);
        }
        int main(void) {
            robot_outputs outputs = {.user = "mine", .on_OUT = on_out};
            assert(robot_start(&outputs) == ROBOT_RUNNING);
            char text[] = "é";
            assert(robot_post_IN(1.25, INT64_C(1) << 53, true, text, "[1, [\"a\"]]", "{\"k\": 2}", "\"x\"") == 0);
            text[0] = 0;
            assert(robot_post_IN(0, (INT64_C(1) << 53) + 2, 0, "", "[]", "{}", "1") == ROBOT_INVALID);
            assert(robot_post_IN(0, 0, 0, NULL, "[]", "{}", "1") == ROBOT_INVALID);
            assert(robot_post_IN(0, 0, 0, "", "{}", "{}", "1") == ROBOT_INVALID);
            assert(robot_post_IN(0, 0, 0, "", "[]", "[]", "1") == ROBOT_INVALID);
            assert(robot_post_IN(0, 0, 0, "", "[]", "{}", "[1,") == ROBOT_INVALID);
            assert(robot_advance(0) == ROBOT_RUNNING);
        }"#,
        r#"[1.25, 9007199254740992, true, "é", [1, ["a"]], ["k" => 2], "x"]
mine 2.5 -9007199254740992 0 éé [1,["a"],null] {"k":2} "x"
"#,
    );
}

#[test]
fn the_host_owns_the_time() {
    check(
        r#"input PING; at (PING?) echo("ping " + time); for (3) { sleep(1h); echo(time) }; await PING?; System.exit(7)"#,
        r#"int main(void) {
            assert(robot_start(NULL) == ROBOT_RUNNING && robot_next_deadline() == 3600 * SECOND);
            assert(robot_advance(3600 * SECOND - 1) == ROBOT_RUNNING && robot_next_deadline() == 3600 * SECOND);
            robot_post_PING();
            robot_advance(7200 * SECOND);
            assert(robot_next_deadline() == 10800 * SECOND);
            robot_post_PING();
            robot_advance(-5);
            assert(robot_advance(20000 * SECOND) == ROBOT_RUNNING && robot_next_deadline() == -1);
            robot_post_PING();
            assert(robot_advance(0) == 7 && robot_next_deadline() == -1);
            assert(robot_advance(30000 * SECOND) == 7 && robot_stop() == 7 && robot_post_PING() == ROBOT_MISUSE);
        }"#,
        "3600\n7200\nping 7200\nping 7200\n10800\nping 20000\n",
    );
}

#[test]
fn a_trail_that_never_sleeps_does_not_hold_the_host() {
    check(
        r#"input STOP; watching (STOP?) loop {}; echo("stopped")"#,
        "int main(void) {
            assert(robot_start(NULL) == ROBOT_RUNNING);
            assert(robot_advance(SECOND) == ROBOT_RUNNING && robot_next_deadline() == SECOND);
            robot_post_STOP();
            return robot_advance(SECOND);
        }",
        "stopped\n",
    );
}

#[test]
fn the_descriptor_tells_of_inputs_and_of_io() {
    check(
        r#"input WATCH(end: Integer);
        extern function read(descriptor: CInt, buffer: CPointer, size: CSize): CLong blocking;
        var buffer = CChar.array(8); read(await WATCH?, buffer, 8); echo([buffer.text, time])"#,
        r#"int main(void) {
            int ends[2];
            assert(pipe(ends) == 0 && robot_start(NULL) == ROBOT_RUNNING && !has_news(0));
            robot_post_WATCH(ends[0]);
            assert(has_news(0) && robot_advance(SECOND) == ROBOT_RUNNING);
            assert(!has_news(0) && robot_next_deadline() == -1);
            assert(write(ends[1], "late", 4) == 4);
            return serve(2 * SECOND);
        }"#,
        "[\"late\", 2]\n",
    );
}

#[test]
fn posts_from_several_threads_all_arrive_in_their_order() {
    check(
        "input COUNT(thread: Integer, number: Integer);
        var next = [0, 0, 0, 0];
        at sync (COUNT?(var thread, var number)) if (next[thread] == number) next[thread] += 1;
        for (20000) await COUNT?;
        echo(next); System.exit(0)",
        "static void *count(void *thread) {
            for (int number = 0; number < 5000; number++) {
                assert(robot_post_COUNT((intptr_t)thread, number) == 0);
                if (number % 50 == 0) sched_yield();
            }
            return NULL;
        }
        int main(void) {
            pthread_t threads[4];
            robot_start(NULL);
            for (intptr_t i = 0; i < 4; i++) pthread_create(&threads[i], NULL, count, (void *)i);
            int status = serve(0);
            for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
            return status;
        }",
        "[5000, 5000, 5000, 5000]\n",
    );
}

#[test]
fn a_post_from_a_callback_leaves_the_descriptor_readable() {
    check(
        r#"input PONG; output PING; for (2) { PING!; await PONG? }; echo("done")"#,
        "static void on_ping(void *user) { (void)user; robot_post_PONG(); }
        int main(void) {
            robot_outputs outputs = {.on_PING = on_ping};
            assert(robot_start(&outputs) == ROBOT_RUNNING && has_news(0));
            assert(robot_advance(0) == ROBOT_RUNNING && has_news(0));
            return serve(0);
        }",
        "done\n",
    );
}

#[test]
fn threads_can_take_turns_to_advance() {
    check(
        "var kept = []; for (var i : 3) { sleep(1s); kept << [i.asString()] }; echo(kept)",
        "static void *step(void *status) { *(int *)status = robot_advance(robot_next_deadline()); return NULL; }
        int main(void) {
            int status = robot_start(NULL);
            for (pthread_t thread; status == ROBOT_RUNNING; pthread_join(thread, NULL)) pthread_create(&thread, NULL, step, &status);
            return status;
        }",
        "[[\"0\"], [\"1\"], [\"2\"]]\n",
    );
}

#[test]
fn calls_out_of_turn_and_floods_are_refused() {
    check(
        "input TICK; input END; output HELLO; var ticks = 0; HELLO!; watching (END?) loop { await TICK?; ticks++ }; echo(ticks)",
        "static void on_hello(void *user) {
            assert(robot_advance(0) == ROBOT_MISUSE && robot_stop() == ROBOT_MISUSE && robot_post_TICK() == 0);
            *(bool *)user = true;
        }
        int main(void) {
            bool is_greeted = false;
            robot_outputs outputs = {.user = &is_greeted, .on_HELLO = on_hello};
            assert(robot_advance(0) == ROBOT_MISUSE && robot_stop() == ROBOT_MISUSE);
            assert(robot_next_deadline() == ROBOT_MISUSE && robot_descriptor() == ROBOT_MISUSE);
            assert(robot_post_TICK() == 0);
            assert(robot_start(&outputs) == ROBOT_RUNNING && is_greeted && robot_start(NULL) == ROBOT_MISUSE);
            for (int waiting = 1; waiting < 65536; waiting++) assert(robot_post_TICK() == 0);
            assert(robot_post_TICK() == ROBOT_FULL);
            robot_advance(0);
            assert(robot_post_END() == 0);
            return robot_advance(0);
        }",
        "65537\n",
    );
}

const MOTOR_HOST: &str = r#"static void on_motor(void *user, double speed) { (void)user; printf("motor %g\n", speed); }
static robot_outputs outputs = {.on_MOTOR = on_motor};
"#;

#[test]
fn stopping_runs_cleanups_and_writes_safe_values() {
    let main = "int main(void) {
        robot_start(&outputs);
        robot_advance(SECOND);
        assert(robot_stop() == ROBOT_RUNNING && robot_next_deadline() == 3 * SECOND);
        assert(robot_stop() == ROBOT_RUNNING);
        return robot_advance(3 * SECOND);
    }";
    check(
        "output MOTOR(speed: Float); MOTOR.safe(0); try { MOTOR!(5); sleep(1h) } finally { MOTOR!(2); sleep(2s); MOTOR!(1) }",
        &[MOTOR_HOST, main].concat(),
        "motor 5\nmotor 2\nmotor 1\nmotor 0\n",
    );
}

#[test]
fn an_error_ends_the_program_and_not_the_host() {
    let main = r#"int main(void) { robot_start(&outputs); printf("status %d\n", robot_advance(SECOND)); }"#;
    for (fault, message) in [("throw \"jam\"", "jam"), ("deep(0)", "stack"), ("await Event.new()?", "deadlock")] {
        let program = "output MOTOR(speed: Float); function deep(n) { 1 + deep(n + 1) }; MOTOR.safe(0); sleep(1s); ";
        let outcome = embed(&[program, fault].concat(), &[MOTOR_HOST, main].concat());
        assert_eq!((outcome.status, outcome.stdout.as_str()), (0, "motor 0\nstatus 1\n"), "{}", outcome.stderr);
        assert!(outcome.stderr.contains(message) && outcome.stderr.contains("robot.u:1:"), "{}", outcome.stderr);
    }
}

#[test]
fn two_programs_share_a_host_and_call_into_it() {
    let program = |name| {
        format!(
            r#"extern function twice(x: CInt): CInt from "twice.c"; extern function of_host(): CInt;
            sleep(1s); echo(["{name}", twice(of_host()), Json.parse("[1]"), time])"#
        )
    };
    let host = r#"#include "left.h"
        #include "right-arm.h"
        int of_host(void) { static int calls; return ++calls; }
        int main(void) {
            left_start(NULL), right_arm_start(NULL);
            return right_arm_advance(1000000000) || left_next_deadline() != 1000000000 || left_advance(1000000000);
        }"#;
    let twice = "int twice(int x) { return 2 * x; }";
    let project = Project::with(&[
        ("left.u", &program("left")),
        ("b.u", &program("right")),
        ("twice.c", twice),
        ("host.c", host),
    ]);
    succeed(&mut project.emit("left.u"));
    succeed(project.emit("b.u").args(["-O0", "-o", "libright-arm.a"]));
    project.link("cc", &["host.c", "libleft.a", "libright-arm.a"]);
    assert_eq!(succeed(&mut project.host()), "[\"right\", 2, [1], 1]\n[\"left\", 4, [1], 1]\n");
}

/// A library whose names are keywords of C, and a host for it in both languages.
fn doubler() -> Project {
    let host = r#"#include "robot.h"
        static void on_int(void *user, int64_t value) { *(int64_t *)user = value; }
        int main(void) {
            static int64_t heard;
            static robot_outputs outputs;
            outputs.user = &heard, outputs.on_int = on_int;
            robot_start(&outputs), robot_post_double(20, 1);
            return robot_advance(0) || heard != 41;
        }"#;
    let program = "input double(int: Integer, user: Integer); output int(signed: Integer);
        (var a, var b) = await double?; int!(2 * a + b)";
    let project = Project::with(&[("robot.u", program), ("host.c", host), ("host.cpp", host)]);
    succeed(&mut project.emit("robot.u"));
    project
}

#[test]
fn the_header_is_c99_and_cpp() {
    let project = doubler();
    project.link("cc", &["-std=c99", "host.c", "librobot.a"]);
    succeed(&mut project.host());
    if Command::new("g++").arg("--version").output().is_ok() {
        project.link("g++", &["-std=c++11", "host.cpp", "librobot.a"]);
        succeed(&mut project.host());
    }
}

#[test]
fn the_library_fits_in_a_shared_one() {
    let project = doubler();
    succeed(project.0.command("cc").args(["-shared", "-fPIC", "host.c", "librobot.a", "-o", "plugin.so"]).args(SYSTEM));
    project.link("cc", &["./plugin.so"]);
    succeed(&mut project.host());
}

#[test]
fn what_cannot_be_a_library_is_refused() {
    let files = [("mine.u", "echo(1)"), ("mine.h", "int mine;"), ("odd.u", "input 'a b';"), ("plain.u", "echo(1)")];
    let project = Project::with(&files);
    for (arguments, status, message) in [
        (&["mine.u"][..], 2, "the header mine.h is not Sinew's"),
        (&["odd.u"], 1, "C cannot spell this name"),
        (&["plain.u", "--bounded"], 2, "cannot be `--bounded`"),
    ] {
        let outcome = run(project.emit(arguments[0]).args(&arguments[1..]), "");
        assert!(outcome.status == status && outcome.stderr.contains(message), "{}", outcome.stderr);
    }
    assert_eq!(std::fs::read_dir(project.0.top()).expect("a listing").count(), files.len());
    assert_eq!(project.0.text("mine.h"), "int mine;");
}
