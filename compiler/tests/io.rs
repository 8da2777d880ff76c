//! I/O on the real clock, where workers do the files, and with peers outside the program. No test measures time.

mod rig;
mod support;

use rig::Running;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use support::{Folder, run};

fn compile(source: &str) -> Folder {
    Folder::with_robot(source, &[])
}

/// A program that hangs is ended by its own time limit, and its test fails on what it has not printed.
fn command(folder: &Folder, line: &str) -> Command {
    let mut command = folder.command("sh");
    command.args(["-c", line]).env("SINEW_FOR", "120s");
    command
}

fn start(folder: &Folder, line: &str) -> Running {
    Running::start(&mut command(folder, &format!("exec {line}")))
}

#[track_caller]
fn check(folder: &Folder, line: &str, expected: &str) {
    let outcome = run(&mut command(folder, line), "");
    assert_eq!((outcome.status, (outcome.stdout + &outcome.stderr).trim_end()), (0, expected));
}

#[test]
fn changes_to_files_keep_their_order_and_outlive_an_abort() {
    let folder = compile(
        r#"var large = "x" * 1000 * 4000;
        for (5) { par/or { File.save("a", large) } with {}; File.save("a", "small"); if (File.read("a") != "small") echo("overtaken") };
        var log = OutputStream.new("log");
        for& (var n : 200) log << n;
        echo(File.read("log") == 200.seq().map(function (n) { n.asString() }).join());
        var stream = InputStream.new("log");
        par/or { stream.read(5) } with {};
        echo(stream.read(5));
        for& (var n : 100) File.save("%s.txt" % n, n.asString());
        echo(100.seq().all(function (n) { File.read("%s.txt" % n) == n.asString() }));
        par/or { File.save("last", large) } with {};"#,
    );
    check(&folder, "./robot && wc -c < last && ls -A | grep -c -v txt", "true\n01234\ntrue\n4000000\n5");
}

#[test]
fn descriptors_are_not_leaked() {
    let folder = compile(
        r#"var server = Server.new().listen("localhost", 0);
        var open = function () { Directory.new("/proc/self/fd").content.size };
        var before = open();
        for (50) {
          par/or { InputStream.new("robot.u") } with {};
          par/or { server.accept() } with {};
          par/or { Process.output("cat") } with {};
          par/or { await Directory.new(".").fileCreated? } with { pause() };
        };
        while (open() > before) sleep(1ms);
        // These are left to the collector.
        for (300) { InputStream.new("robot.u"); Socket.new("localhost", server.port); server.accept() };
        for (30) Process.output("true");
        while (File.read("/proc/thread-self/children") != "") sleep(1ms);
        echo("done")"#,
    );
    check(&folder, "ulimit -n 64 && ./robot", "done");
}

#[test]
fn a_flood_starves_neither_timers_nor_sockets_nor_inputs() {
    let folder = compile(
        r#"input GO;
        var server = Server.new().listen("localhost", 0);
        echo(server.port);
        var loud = server.accept();
        var quiet = server.accept();
        par/or { while (true) loud.readBytes() } with { while (true) loud.write("x") } with {
          for (20) sleep(1ms);
          echo("timers");
          echo(quiet.readLine());
          await GO?;
          echo("input");
        };
        try { server.accept() } finally { File.save("cleanup", "cleanup"); echo(File.read("cleanup")) }"#,
    );
    let mut robot = start(&folder, "./robot");
    let address = format!("127.0.0.1:{}", robot.line());
    let [mut loud, mut quiet] = [(); 2].map(|()| TcpStream::connect(&address).expect("it accepts"));
    let mut drain = loud.try_clone().expect("a second handle");
    // Both end with the program.
    std::thread::spawn(move || while loud.write_all(&[b'x'; 4096]).is_ok() {});
    std::thread::spawn(move || std::io::copy(&mut drain, &mut std::io::sink()));
    assert_eq!(robot.line(), "timers");
    quiet.write_all(b"socket\n").expect("it is sent");
    assert_eq!(robot.line(), "socket");
    robot.go();
    assert_eq!(robot.line(), "input");
    robot.terminate();
    assert_eq!(robot.line(), "cleanup");
    assert_eq!(robot.finish().0, Some(143));
}

#[test]
fn a_wait_for_a_peer_is_no_deadlock_on_either_clock() {
    let folder = compile(
        r#"var socket = Socket.new("localhost", System.arguments[0]);
        timeout (10ms) socket.read();
        at (socket.received?(var text)) socket.write(text.toUpper());
        socket.write("ready")"#,
    );
    for clock in ["real", "virtual"] {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a port");
        let port = listener.local_addr().expect("its address").port();
        let robot = start(&folder, &format!("env SINEW_FOR= SINEW_CLOCK={clock} ./robot {port}"));
        let (mut peer, mut heard) = (listener.accept().expect("it connects").0, [0; 5]);
        peer.read_exact(&mut heard).expect("it is ready");
        peer.write_all(b"quiet").and_then(|()| peer.read_exact(&mut heard)).expect("it answers");
        assert_eq!(&heard, b"QUIET");
        drop(peer);
        assert_eq!(robot.finish().0, Some(0));
    }
}

#[test]
fn https_needs_a_trusted_certificate_for_the_host() {
    let folder = compile(
        r#"for (var attempt : [("server", "localhost"), ("server", "127.0.0.1"), ("other", "localhost")]) {
          env["SSL_CERT_FILE"] = attempt[0] + ".pem";
          try { echo(Http.get("https://%s:%s/page" % [attempt[1], System.arguments[0]]).body.size) }
          catch (var e) { echo(e.message.split(": ")[1]) }
        }"#,
    );
    let certify = "for name in server other; do openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
        -subj /CN=$name -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE \
        -keyout $name.key -out $name.pem 2>/dev/null || exit; done; head -c 100000 /dev/zero > page";
    check(&folder, certify, "");
    let mut server = start(&folder, "openssl s_server -accept 127.0.0.1:0 -cert server.pem -key server.key -WWW 2>&1");
    let port =
        std::iter::repeat_with(|| server.line()).find_map(|it| Some(it.strip_prefix("ACCEPT 127.0.0.1:")?.to_owned()));
    let expected = "100000\ninvalid peer certificate\ninvalid peer certificate";
    check(&folder, &format!("./robot {}", port.expect("it listens")), expected);
}

#[test]
fn a_program_links_only_the_io_that_it_uses() {
    let has = |source: &str, symbols: [&str; 4]| {
        let executable = std::fs::read(compile(source).path("robot")).expect("it is read");
        symbols.map(|symbol| executable.windows(symbol.len()).any(|bytes| bytes == symbol.as_bytes()))
    };
    let symbols = ["epoll_wait", "2io5tasks", "sinew_io_socket", "sinew_io_child"];
    assert_eq!(has("sleep(1s); echo(1)", symbols), [false; 4]);
    assert_eq!(has(r#"echo(File.read("a"))"#, symbols), [true, true, false, false]);
}
