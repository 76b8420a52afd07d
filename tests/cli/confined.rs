//! Commands as process 1 of a container, and as a user with few rights.

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use crate::Sandbox;

const NOBODY: u32 = 65534;

/// A command that runs its arguments as process 1, if the system allows that.
fn unshare() -> Option<Command> {
    let with = |rights: &[&str]| {
        let mut command = Command::new("unshare");
        command.args(rights).args(["--pid", "--fork"]);
        command
    };
    let works = |rights: &&[&str]| {
        let tried = with(rights).arg("true").output();
        tried.is_ok_and(|output| output.status.success())
    };
    let rights: [&[&str]; 2] = [&[], &["--map-root-user"]];
    rights.into_iter().find(works).map(with)
}

/// Whether the tests were started with this signal ignored, as by `nohup`.
fn is_ignored(signal: i32) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    u64::from_str_radix(mask.unwrap().trim(), 16).unwrap() >> (signal - 1) & 1 == 1
}

#[test]
fn as_process_1_a_signal_ends_writers_and_readers() {
    let sandbox = Sandbox::with_files(&[("old", b"old")]);
    sandbox.run("build index old").ok();
    let before = sandbox.files_in("index");
    for signal in [1, 2, 15].into_iter().filter(|&it| !is_ignored(it)) {
        for line in ["build index -", "build new -", "overlap index - --min 9"] {
            let Some(mut command) = unshare() else {
                return eprintln!("skipped: namespaces are not allowed here");
            };
            // `/proc` still numbers processes as they are known outside.
            let script = format!("read id _ </proc/self/stat; echo $id; exec \"$0\" {line}");
            command.args(["sh", "-c", &script, env!("CARGO_BIN_EXE_sufdex")]);
            command.stdin(Stdio::piped()).stdout(Stdio::piped());
            let mut child = command.current_dir(sandbox.path("")).spawn().unwrap();
            let mut output = BufReader::new(child.stdout.take().unwrap()).lines();
            let kill = format!("kill -{signal} {}", output.next().unwrap().unwrap());
            // More than a pipe holds, so the command is at work when this returns.
            let mut input = child.stdin.take().unwrap();
            input.write_all(&vec![b'x'; 3 << 20]).unwrap();
            let killed = Command::new("sh").args(["-c", &kill]).status();
            assert!(killed.unwrap().success());
            drop(input);

            let status = child.wait().unwrap();
            assert_eq!(status.code(), Some(128 + signal), "{line}");
            assert_eq!(sandbox.files_in("index"), before);
            assert!(!sandbox.path("new").exists());
        }
    }
}

#[test]
fn an_index_is_created_in_a_folder_that_cannot_be_read() {
    let sandbox = Sandbox::with_files(&[("text", b"banana")]);
    let set_mode = |name, mode| {
        fs::set_permissions(sandbox.path(name), Permissions::from_mode(mode)).unwrap();
    };
    // Another user may not reach the binary where it is. A copy made by this process could still be
    // open for writing in a child of another test.
    let mut copy = Command::new("cp");
    copy.arg(env!("CARGO_BIN_EXE_sufdex")).arg(sandbox.path(""));
    assert!(copy.status().unwrap().success());
    fs::create_dir(sandbox.path("drop")).unwrap();
    for (name, mode) in [
        ("", 0o755),
        ("sufdex", 0o755),
        ("text", 0o644),
        ("drop", 0o333),
    ] {
        set_mode(name, mode);
    }

    let outputs = ["drop/index", "drop/deeper/index"].map(|index| {
        let mut command = Command::new(sandbox.path("sufdex"));
        if fs::metadata(sandbox.path("")).unwrap().uid() == 0 {
            command.uid(NOBODY).gid(NOBODY);
        }
        command.args(["build", index, "text"]);
        command.current_dir(sandbox.path("")).output().unwrap()
    });
    set_mode("drop", 0o700);
    for output in outputs {
        assert!(output.status.success(), "{output:?}");
    }
    assert_eq!(sandbox.run("count drop/index ana").text(), "2\n");
}
