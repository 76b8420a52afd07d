//! The flags of grep and ripgrep, with the output that those give.

use super::*;

fn project() -> Sandbox {
    let sandbox = Sandbox::with_files(&[
        ("test/p/dos.txt", b"a timer\r\n\r\nTimer timer\r\n"),
        ("test/p/lib/src/b.rs", b"no\ntimer\n"),
        ("test/p/src/a.c", b"timer, timer\nother"),
        ("test/p/src/c.h", b"nothing\n"),
        ("wanted", b"other\nnothing\n"),
    ]);
    sandbox.run("build absolute test/p").ok();
    let built = sandbox
        .command(&["build", "../../index", "."])
        .current_dir(sandbox.path("test/p"))
        .status();
    assert!(built.unwrap().success());
    sandbox
}

#[test]
fn output_and_status_are_as_expected() {
    let sandbox = project();
    for (flags, status, output) in [
        (
            "-ob timer test/p/src",
            0,
            "./src/a.c:1:0:timer\n./src/a.c:1:7:timer\n",
        ),
        (
            "-v -h -e timer -e no ./test/p/src/ test/p/lib/../lib",
            0,
            "2:other\n",
        ),
        ("-x timer", 0, "./lib/src/b.rs:2:timer\n"),
        (
            "-f wanted -i -i -rnH --line-number",
            0,
            "./src/a.c:2:other\n./src/c.h:1:nothing\n",
        ),
        ("-q timer", 0, ""),
        ("-rh absent", 1, ""),
        ("-LZ timer", 0, "./src/c.h\0"),
        ("-L absent -t h", 1, "./src/c.h\n"),
        ("-c0 timer -t rust", 0, "./lib/src/b.rs\x001\n"),
        (
            "--count-matches -S timer -g !*.rs",
            0,
            "./dos.txt:3\n./src/a.c:2\n",
        ),
        ("--column -S Timer", 0, "./dos.txt:3:1:Timer timer\r\n"),
        (
            "--vimgrep timer -g /src/**",
            0,
            "./src/a.c:1:1:timer, timer\n./src/a.c:1:8:timer, timer\n",
        ),
        (
            "--heading -E ^no",
            0,
            "./lib/src/b.rs\n1:no\n\n./src/c.h\n1:nothing\n",
        ),
        ("--crlf -E a.timer$", 0, "./dos.txt:1:a timer\r\n"),
        ("-l timer --exclude .* --exclude-dir src", 0, "./dos.txt\n"),
        ("-l timer --include /src/**", 0, "./src/a.c\n"),
    ] {
        let run = sandbox.run(&format!("search index {flags}"));
        assert_eq!(
            (
                run.status,
                &*String::from_utf8_lossy(&run.stdout),
                &*run.stderr
            ),
            (status, output, ""),
            "{flags}"
        );
    }
    assert!(sandbox.run("search -h").text().contains("--vimgrep"));
    assert_eq!(
        sandbox
            .run("search absolute no -l --exclude test --include /lib/**")
            .text(),
        "test/p/lib/src/b.rs\n"
    );
}

#[test]
fn a_path_or_a_type_that_has_nothing_says_so() {
    let sandbox = project();
    sandbox
        .run("search index timer typo")
        .fails_with("typo: no such file or folder, on disk or in the index");
    sandbox.run("search index timer -t typo").fails_with("typo");
    let run = sandbox.run("search index other wanted");
    assert!(
        run.status == 1
            && run
                .stderr
                .contains("warning: wanted: the index has no document from there")
    );
    fs::remove_dir_all(sandbox.path("test")).unwrap();
    assert_eq!(
        sandbox.run("search index other -c test/p/src").text(),
        "./src/a.c:1\n"
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_line_that_is_larger_than_memory_is_searched() {
    let line = [
        "ACGTTGCA".repeat(4 << 20),
        "NEEDLE".into(),
        "TTGACCAT".repeat(4 << 20),
    ]
    .concat();
    let sandbox = Sandbox::with_files(&[("chr", format!("first\n{line}\nlast").as_bytes())]);
    sandbox.run("build index chr --word-starts").ok();
    for (flags, output) in [
        ("-E -ob NE+DLE", "chr:2:33554438:NEEDLE\n"),
        ("-E -c ^A.*NEEDLE.*T$", "chr:1\n"),
        ("-c ACGTTGCAACG", "chr:1\n"),
        ("-E -v -c t", "chr:1\n"),
    ] {
        let script = format!(
            "ulimit -d 40000; exec \"$0\" search index --threads 2 {}",
            flags.replace("^A.*NEEDLE.*T$", "'^A.*NEEDLE.*T$'")
        );
        let mut shell = Command::new("sh");
        let run = shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_sufdex")])
            .current_dir(sandbox.path(""))
            .output()
            .unwrap();
        assert_eq!(
            String::from_utf8_lossy(&[run.stdout, run.stderr].concat()),
            output,
            "{flags}"
        );
    }
}
