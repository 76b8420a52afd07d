//! The `sufdex` binary, driven as a user would.

#[cfg(target_os = "linux")]
mod address_space;
#[cfg(feature = "remote")]
mod buckets;
mod building;
#[cfg(target_os = "linux")]
mod confined;
mod copying;
mod counting;
mod data_sets;
mod fields;
mod grep;
mod habits;
mod help;
#[cfg(feature = "remote")]
#[allow(dead_code, reason = "other tests use the rest")]
#[path = "../support/http.rs"]
mod http;
mod inexact;
mod loading;
mod reading;
#[cfg(feature = "remote")]
#[path = "../support/s3.rs"]
mod s3;
mod searching;
#[cfg(feature = "remote")]
#[allow(dead_code, reason = "other tests use the rest")]
#[path = "../support/server.rs"]
mod server;
#[cfg(feature = "serve")]
mod serving;
mod syncing;
mod training;
mod trees;
mod updating;
#[cfg(feature = "remote")]
mod urls;

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

/// A temporary folder to run in.
struct Sandbox(tempfile::TempDir);

struct Run {
    status: i32,
    stdout: Vec<u8>,
    stderr: String,
}

impl Sandbox {
    fn with_files(files: &[(&str, &[u8])]) -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        for (name, content) in files {
            sandbox.write(name, content);
        }
        sandbox
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: impl AsRef<Path>, content: &[u8]) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    fn command(&self, args: &[impl AsRef<OsStr>]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sufdex"));
        command.args(args).current_dir(self.0.path());
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// The arguments are the words of `line`.
    fn run(&self, line: &str) -> Run {
        self.pipe(b"", &line.split(' ').collect::<Vec<_>>())
    }

    fn pipe(&self, input: &[u8], args: &[impl AsRef<OsStr>]) -> Run {
        Run::of(&mut self.command(args), input)
    }
}

impl Run {
    fn of(command: &mut Command, input: &[u8]) -> Self {
        let mut child = command.spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        let output = child.wait_with_output().unwrap();
        Self {
            status: output.status.code().unwrap(),
            stdout: output.stdout,
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    fn ok(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.stderr);
        self
    }

    #[track_caller]
    fn text(self) -> String {
        String::from_utf8(self.ok().stdout).unwrap()
    }

    #[track_caller]
    fn json(self) -> Vec<Value> {
        let text = self.text();
        text.lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    #[track_caller]
    fn fails_with(self, cause: &str) {
        assert_eq!(
            (self.status, self.stderr.lines().count()),
            (2, 1),
            "{}",
            self.stderr
        );
        assert!(self.stderr.contains(cause), "{}", self.stderr);
        assert!(self.stdout.is_empty());
    }
}
