//! `sync`, and what `build` and `add` say of files that the index has.

use std::os::unix::fs::symlink;
#[cfg(feature = "watch")]
use std::time::{Duration, Instant};

use super::*;

impl Sandbox {
    /// Added, changed, removed and unchanged.
    #[track_caller]
    fn sync(&self, arguments: &str) -> [u64; 4] {
        let report = self
            .run(format!("sync index --json {arguments}").trim_end())
            .json()
            .remove(0);
        ["added", "changed", "removed", "unchanged"].map(|key| report[key].as_u64().unwrap())
    }

    fn names(&self) -> Vec<String> {
        let listed = String::from_utf8_lossy(&self.run("list index").ok().stdout).into_owned();
        let mut names = Vec::from_iter(listed.lines().map(String::from));
        names.sort();
        names
    }
}

#[test]
fn edits_are_seen_whatever_the_times_and_touches_are_not_indexed() {
    let sandbox = Sandbox::with_files(&[
        ("t/a", b"one"),
        ("t/b", b"two"),
        ("t/c", b"three"),
        ("t/.env", b"own"),
        ("other", b"four"),
    ]);
    assert_eq!(sandbox.sync("t --dry-run"), [3, 0, 0, 0]);
    assert!(!sandbox.path("index").exists());
    assert_eq!(sandbox.sync("t"), [3, 0, 0, 0]);
    sandbox.run("add index other t/.env").ok();

    let time = fs::metadata(sandbox.path("t/a"))
        .unwrap()
        .modified()
        .unwrap();
    sandbox.write("t/a", b"uno");
    fs::File::open(sandbox.path("t/a"))
        .unwrap()
        .set_modified(time)
        .unwrap();
    sandbox.write("t/b", b"two");
    sandbox.write("t/.ignore", b"c");
    sandbox.write("t/d/e", b"five");
    assert_eq!(
        sandbox.run("sync index --dry-run").text(),
        "changed\tt/a\nremoved\tt/c\nadded\tt/d/e\n"
    );
    assert_eq!(sandbox.sync(""), [1, 1, 1, 1]);
    assert_eq!(sandbox.names(), ["other", "t/.env", "t/a", "t/b", "t/d/e"]);
    assert_eq!(sandbox.run("count index uno one").text(), "1\n0\n");

    // The touched file is known now, and the list that says so may be lost or damaged.
    let checked = sandbox.path("index/sufdex.checked");
    assert_eq!(fs::read(&checked).unwrap().len(), 16);
    fs::write(&checked, b"anything at all, of any length").unwrap();
    symlink("t", sandbox.path("link")).unwrap();
    assert_eq!(sandbox.sync("./link/"), [0, 0, 0, 3]);
    sandbox.write("t/d/f", b"six");
    assert_eq!(sandbox.sync("link/d"), [1, 0, 0, 1]);
    assert_eq!(sandbox.sync("--all"), [2, 1, 0, 4]);
    assert!(sandbox.names().iter().all(|it| !it.contains("link")));
}

#[test]
fn a_missing_or_emptied_input_removes_nothing_until_it_is_forgotten() {
    let sandbox = Sandbox::with_files(&[("disk/a", b"one"), ("notes/b", b"two")]);
    assert_eq!(
        [sandbox.sync("disk"), sandbox.sync("notes")],
        [[1, 0, 0, 0]; 2]
    );
    fs::rename(sandbox.path("disk"), sandbox.path("away")).unwrap();
    sandbox
        .run("sync index --skip-bad")
        .fails_with("disk: cannot read");
    sandbox.run("sync index").fails_with("use --forget");
    fs::create_dir(sandbox.path("disk")).unwrap();
    sandbox
        .run("sync index")
        .fails_with("as when a disk is not mounted");
    assert_eq!(sandbox.names(), ["disk/a", "notes/b"]);
    assert_eq!(sandbox.sync("disk --forget"), [0, 0, 1, 0]);
    fs::remove_file(sandbox.path("notes/b")).unwrap();
    assert_eq!(sandbox.sync(""), [0, 0, 1, 0]);
    sandbox
        .run("sync index -")
        .fails_with("standard input cannot be read again");
    sandbox.run("sync nowhere").fails_with("no such index");
}

#[test]
fn an_input_that_is_named_again_without_its_options_is_warned_of_once() {
    let sandbox = Sandbox::with_files(&[("t/a", b"one\ntwo\n"), ("t/b", b"three\n")]);
    let warning = |line: &str| sandbox.run(line).ok().stderr;
    assert_eq!(warning("sync index t --format lines -q"), "");
    assert_eq!(warning("sync index t --format lines --raw -q"), "");
    assert_eq!(warning("sync index -q"), "");
    let told = warning("sync index t --raw -q");
    assert!(
        told.contains("t/a (first of 2 files): it had been read with --format,"),
        "{told}"
    );
    assert_eq!(sandbox.names(), ["t/a", "t/b"]);
    assert_eq!(warning("sync index t --raw -q"), "");
}

#[test]
fn sync_takes_over_from_build_and_from_the_first_release() {
    let sandbox = Sandbox::with_files(&[("t/a", b"1\n2\n3\n"), ("t/b", b"4\n")]);
    sandbox.run("build index t --format lines").ok();
    assert_eq!(sandbox.sync("--dry-run"), [0, 0, 0, 2]);
    sandbox.write("t/a", b"1\n");
    sandbox.run("build index t --format lines").ok();
    assert_eq!(sandbox.sync(""), [0, 1, 0, 1]);
    assert_eq!(sandbox.names(), ["t/a:1", "t/b:1"]);

    fs::remove_dir_all(sandbox.path("index")).unwrap();
    let released = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/v1/plain-text");
    for file in fs::read_dir(released).unwrap().map(Result::unwrap) {
        sandbox.write(
            Path::new("index").join(file.file_name()),
            &fs::read(file.path()).unwrap(),
        );
    }
    // It has `a` in a segment and `e` in its log. Here they are a file, and a folder.
    let before = sandbox.names().len();
    sandbox.write("a", b"new text");
    fs::create_dir(sandbox.path("e")).unwrap();
    assert_eq!(sandbox.sync("./a e"), [0, 1, 1, 0]);
    assert_eq!(sandbox.run("cat index ./a").text(), "new text");
    assert_eq!(
        (sandbox.names().len(), sandbox.sync("")),
        (before - 1, [0, 0, 0, 1])
    );
}

#[test]
fn a_load_warns_of_another_spelling_and_of_a_name_from_another_file() {
    let sandbox = Sandbox::with_files(&[("a", b"one"), ("sub/a", b"two")]);
    for first in ["add", "build"] {
        let _ = fs::remove_dir_all(sandbox.path("index"));
        assert_eq!(
            sandbox.run(&format!("{first} index a a -q")).ok().stderr,
            ""
        );
        assert!(
            sandbox
                .run("add index ./a -q")
                .ok()
                .stderr
                .contains("./a (1 file): the index also has this file as a,")
        );
        let elsewhere = sandbox
            .command(&["add", "../index", "a", "-q"])
            .current_dir(sandbox.path("sub"))
            .output();
        assert!(
            String::from_utf8(elsewhere.unwrap().stderr)
                .unwrap()
                .contains("a (1 file): this name had come from /")
        );
    }
    assert!(
        sandbox
            .run("build twice sub ./sub -q")
            .ok()
            .stderr
            .contains("./sub/a (1 file): the index also has")
    );
}

#[cfg(feature = "watch")]
#[test]
fn a_watch_outlives_bad_input_and_lets_others_write() {
    let sandbox =
        Sandbox::with_files(&[("t/a.jsonl", b"{\"text\": \"one\"}\n"), ("other", b"own")]);
    let mut watcher = sandbox
        .command(&["sync", "index", "t", "--format", "records", "--watch", "-q"])
        .spawn()
        .unwrap();
    let (start, mut warnings) = (
        Instant::now(),
        std::io::BufReader::new(watcher.stderr.take().unwrap()),
    );
    let until_found = |pattern: &str| {
        while sandbox.run(&format!("count index {pattern}")).status != 0
            && start.elapsed().as_secs() < 120
        {
            std::thread::sleep(Duration::from_millis(20));
        }
    };
    until_found("one");
    let added = sandbox.run("add index other --wait 60").status;
    sandbox.write("t/b.jsonl", b"broken\n");
    let mut warning = String::new();
    std::io::BufRead::read_line(&mut warnings, &mut warning).unwrap();
    sandbox.write("t/b.jsonl", b"{\"text\": \"two\"}\n");
    until_found("two");
    watcher.kill().unwrap();
    watcher.wait().unwrap();
    assert!(
        warning.starts_with("sufdex: warning: t/b.jsonl:1: not valid JSON"),
        "{warning}"
    );
    assert_eq!(
        (added, sandbox.names()),
        (
            0,
            ["other", "t/a.jsonl:1", "t/b.jsonl:1"]
                .map(String::from)
                .into()
        )
    );
}
