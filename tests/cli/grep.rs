//! `grep`, as an editor runs it. What is expected is what ripgrep 15 prints.

use super::*;

fn project() -> Sandbox {
    let sandbox = Sandbox::with_files(&[
        ("top/README", b"a pool\n"),
        (
            "top/src/pool.rs",
            b"struct Pool;\nfn pool() -> Pool {}\n\n// the end\n",
        ),
        ("top/src/data.bin", b"pool\0"),
        ("top/src/web/page.js", b"let pool = 1;"),
        ("top/.hidden", b"pool\n"),
    ]);
    within(&sandbox, "top", "sync .sufdex .").ok();
    sandbox
}

fn within(sandbox: &Sandbox, folder: &str, line: &str) -> Run {
    let mut command = sandbox.command(&Vec::from_iter(line.split(' ')));
    command
        .env_remove("SUFDEX_INDEX")
        .env_remove("RIPGREP_CONFIG_PATH");
    Run::of(command.current_dir(sandbox.path(folder)), b"")
}

#[test]
fn it_prints_what_ripgrep_prints_from_a_subfolder() {
    let sandbox = project();
    let cases = [
        (
            "po+l",
            "pool.rs:fn pool() -> Pool {}\nweb/page.js:let pool = 1;\n",
        ),
        (
            "-l pool ..",
            "../README\n../src/pool.rs\n../src/web/page.js\n",
        ),
        (
            "-n Pool pool.rs",
            "1:struct Pool;\n2:fn pool() -> Pool {}\n",
        ),
        (
            "--vimgrep -i pool\\(|pool. . -t js",
            "./web/page.js:1:5:let pool = 1;\n",
        ),
        ("--vimgrep --no-column end", "pool.rs:4:// the end\n"),
        ("-S --count-matches pool -g *.rs", "pool.rs:3\n"),
        ("-i -s -c pool -d 1", "pool.rs:1\n"),
        (
            "-F () --heading -n -A1",
            "pool.rs\n2:fn pool() -> Pool {}\n3-\n",
        ),
        ("-0 -o --column end", "pool.rs\x004:8:end\n"),
        ("-M 5 struct", "pool.rs:[Omitted long matching line]\n"),
        ("--files", "data.bin\npool.rs\nweb/page.js\n"),
        ("--files-without-match Pool", "web/page.js\n"),
        (
            "pool data.bin",
            "binary file matches (found \"\\0\" byte around offset 4)\n",
        ),
        ("-a pool data.bin", "pool\0\n"),
    ];
    for (flags, wanted) in cases {
        let run = within(&sandbox, "top/src", &format!("grep --sort path {flags}"));
        assert_eq!(run.text(), wanted, "{flags}");
    }
    assert_eq!(within(&sandbox, "top/src", "grep absent").status, 1);
}

#[test]
fn json_has_ripgreps_messages() {
    let messages = within(&project(), "top/src/web", "grep --json pool").json();
    let kinds = Vec::from_iter(messages.iter().map(|it| it["type"].as_str().unwrap()));
    assert_eq!(kinds, ["begin", "match", "end", "summary"]);
    let wanted = serde_json::json!({
        "path": {"text": "page.js"}, "lines": {"text": "let pool = 1;"}, "line_number": 1, "absolute_offset": 0,
        "submatches": [{"match": {"text": "pool"}, "start": 4, "end": 8}],
    });
    assert_eq!(messages[1]["data"], wanted);
}

#[test]
fn a_file_that_is_gone_is_not_printed_and_fresh_finds_a_new_one() {
    let sandbox = project();
    fs::rename(sandbox.path("top/README"), sandbox.path("top/NOTES")).unwrap();
    assert_eq!(within(&sandbox, "top", "grep a.pool").status, 1);
    assert_eq!(
        within(&sandbox, "top/src", "grep --fresh a.pool ..").text(),
        "../NOTES:a pool\n"
    );
    sandbox.write("top/NOTES", b"first\na pool\n");
    assert!(
        within(&sandbox, "top", "grep a.pool")
            .ok()
            .stderr
            .contains("NOTES has changed")
    );
}

#[test]
fn what_the_index_cannot_answer_is_an_error() {
    let sandbox = project();
    sandbox.write("top/new", b"pool");
    sandbox.write("other/a", b"pool");
    let cases = [
        ("top", "grep --hidden pool", "sync --all"),
        ("top", "grep pool .hidden", "sync --all"),
        ("top", "grep -L pool", "sync --follow"),
        ("top", "grep pool new", "--fresh"),
        ("top", "grep pool ../other", "no files from there"),
        ("top", "grep pool -", "standard input"),
        ("top", "grep -P pool", "-P"),
        ("other", "grep pool", "there is no .sufdex"),
    ];
    for (folder, line, cause) in cases {
        let run = within(&sandbox, folder, line);
        assert!(
            run.status == 2 && run.stderr.contains(cause),
            "{line}: {}",
            run.stderr
        );
    }
}

#[test]
fn a_checkout_that_is_moved_with_its_index_goes_on() {
    let sandbox = project();
    fs::rename(sandbox.path("top"), sandbox.path("moved")).unwrap();
    assert_eq!(
        within(&sandbox, "moved", "grep a.pool").text(),
        "README:a pool\n"
    );
    sandbox.write("moved/README", b"a pool, and more\n");
    sandbox.run("sync moved/.sufdex").ok();
    assert_eq!(
        within(&sandbox, "moved", "grep a.pool").text(),
        "README:a pool, and more\n"
    );
    assert_eq!(sandbox.run("list moved/.sufdex").text().lines().count(), 4);
}

#[test]
fn a_link_to_the_program_is_grep() {
    let (sandbox, link) = (project(), "sufdex-grep");
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_sufdex"), sandbox.path(link)).unwrap();
    let mut command = Command::new(sandbox.path(link));
    command.args(["--no-config", "--color=ansi", "-n", "--", "a pool", "."]);
    let output = command
        .env("SUFDEX_INDEX", ".sufdex")
        .current_dir(sandbox.path("top"))
        .output();
    let wanted = "\x1b[0m\x1b[35m./README\x1b[0m:\x1b[0m\x1b[32m1\x1b[0m:\x1b[0m\x1b[1m\x1b[31ma pool\x1b[0m\n";
    assert_eq!(output.unwrap().stdout, wanted.as_bytes());
}
