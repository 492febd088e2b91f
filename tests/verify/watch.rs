//! `--watch` follows edits to a file and to what it imports.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use super::{Desk, MACHINE};

struct Stopped(Child);

impl Drop for Stopped {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

#[test]
fn it_verifies_again_after_each_edit() {
    let spec = |value| format!("{MACHINE}fn wanted(): int {{ {value} }}\n");
    let user = |import| format!("import \"{import}\";\nproc fill ensures A(p) = wanted() {{ A(p) ← 1; }}\n");
    let desk = Desk::with(&[("spec.cube", &spec(1)), ("user.cube", &user("spec.cube"))]);
    let (output, writer) = std::io::pipe().unwrap();
    let mut command = desk.command(&["verify", "user.cube", "--watch"]);
    let _watcher = Stopped(
        command.stdin(Stdio::null()).stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap(),
    );
    let (sender, lines) = mpsc::channel();
    std::thread::spawn(move || {
        BufReader::new(output).lines().try_for_each(|line| sender.send(line.ok()?).ok())
    });
    let expect =
        |text: &str| while !lines.recv_timeout(Duration::from_secs(60)).expect(text).contains(text) {};

    expect("2 proved");
    desk.write("spec.cube", &spec(22));
    expect("1 proved, 1 refuted");
    desk.write("user.cube", &user("later.cube"));
    expect("cannot read later.cube");
    desk.write("later.cube", &spec(1));
    expect("2 proved");
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_ends_it_while_the_solver_works() {
    use std::os::unix::process::ExitStatusExt;
    const SIGINT: i32 = 2;

    for delay in [200, 350, 500, 650] {
        // Tests that run in the background of a shell would hand on an ignored signal.
        let mut command = Command::new("env");
        command.args(["--default-signal=INT", env!("CARGO_BIN_EXE_sheaf")]);
        command.args(["verify", "sheaf:gcd/gcd.cube", "--no-cache", "--watch"]);
        let mut watcher = Stopped(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
        std::thread::sleep(Duration::from_millis(delay));
        let signal = format!("kill -INT {}", watcher.0.id());
        assert!(Command::new("sh").args(["-c", &signal]).status().unwrap().success());
        let ended = (0..600).find_map(|_| {
            std::thread::sleep(Duration::from_millis(50));
            watcher.0.try_wait().unwrap()
        });
        assert_eq!(ended.expect("the signal is not ignored").signal(), Some(SIGINT));
    }
}
