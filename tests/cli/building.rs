use std::fs;
use std::os::unix::fs::symlink;

use crate::Sandbox;

fn project() -> Sandbox {
    let sandbox = Sandbox::with_files(&[
        ("in/b.txt", b"b"),
        ("in/a/empty", b""),
        ("in/.hidden", b"h"),
        ("in/.ignore", b"*.log\n"),
        ("in/x.log", b"x"),
    ]);
    symlink(".", sandbox.path("in/loop")).unwrap();
    sandbox
}

#[test]
fn folders_are_walked_as_ripgrep_does_and_what_is_skipped_is_counted() {
    let sandbox = project();
    let summary = sandbox.run("build index in").ok().stderr;
    assert!(summary.contains("Loaded 2 documents"), "{summary}");
    assert!(summary.contains("3 hidden or ignored paths") && summary.contains("1 symbolic link"));
    assert_eq!(sandbox.run("list index").text(), "in/a/empty\nin/b.txt\n");

    let summary = sandbox.run("build index in// --all").ok().stderr;
    assert!(summary.contains("Replaced 2 documents"), "{summary}");
    let all = "in/.hidden\nin/.ignore\nin/a/empty\nin/b.txt\nin/x.log\n";
    assert_eq!(sandbox.run("list index").text(), all);
}

#[test]
fn the_index_never_indexes_itself() {
    let sandbox = project();
    for line in [
        "build in/index in",
        "build ./in/index in",
        "build in/index in/index in/b.txt",
    ] {
        sandbox.run(line).ok();
        assert_eq!(
            sandbox.run("list in/index").text(),
            "in/a/empty\nin/b.txt\n"
        );
    }
}

#[test]
fn standard_input_is_a_document_and_options_reach_the_index() {
    let sandbox = project();
    let args = [
        "build",
        "index",
        "-",
        "in/b.txt",
        "--page-size",
        "1K",
        "--segment-size",
        "2",
        "-q",
    ];
    assert_eq!(sandbox.pipe(b"piped", &args).ok().stderr, "");
    assert_eq!(
        sandbox.run("locate index pip").text(),
        "(standard input)\t0\n"
    );
    let info = &sandbox.run("info index").json()[0];
    assert_eq!(
        (&info["page_size"], &info["segments"]),
        (&1024.into(), &2.into())
    );
    sandbox
        .run("build index in --page-size 4K")
        .fails_with("pages of 1024 bytes");
}

#[test]
fn a_failed_build_leaves_everything_as_it_was() {
    let sandbox = project();
    // A socket can be listed but not read, so the build fails half-way.
    let _socket = std::os::unix::net::UnixListener::bind(sandbox.path("socket")).unwrap();
    sandbox
        .run("build index in missing")
        .fails_with("missing: cannot read");
    sandbox
        .run("build index in socket")
        .fails_with("socket: cannot read");
    sandbox
        .run("build index in --page-size 5000")
        .fails_with("power of two");
    assert!(!sandbox.path("index").exists());

    sandbox.run("build index in/b.txt").ok();
    sandbox.write("in/b.txt", b"changed");
    sandbox.run("build index in socket").fails_with("socket");
    assert_eq!(sandbox.run("cat index in/b.txt").text(), "b");
    assert_eq!(fs::read_dir(sandbox.path("index")).unwrap().count(), 3);

    sandbox
        .run("build in/a in/b.txt")
        .fails_with("holds other files");
    sandbox
        .run("build in/b.txt in/a")
        .fails_with("not a folder");
}

#[test]
fn a_file_past_the_limit_is_refused_before_anything_is_read() {
    let sandbox = Sandbox::with_files(&[]);
    let sparse = fs::File::create(sandbox.path("huge")).unwrap();
    sparse
        .set_len(sufdex::Index::MAX_DOCUMENT_BYTES + 1)
        .unwrap();
    sandbox
        .run("build index huge")
        .fails_with("huge: the text is longer than the limit");
}

#[test]
fn the_demo_shows_hits_and_page_reads() {
    let shown = Sandbox::with_files(&[]).run("demo").text();
    assert!(
        shown.contains("src/") && shown.contains("pages read (tree"),
        "{shown}"
    );
}

#[test]
fn leaf_pages_are_remembered_and_converted() {
    let sandbox = Sandbox::with_files(&[("a", b"abracadabra"), ("b", b"cadabra")]);
    sandbox.run("build index a --layout tiny").ok();
    for (command, layout, leaf_pages) in [
        ("build index b", "tiny:12", 4),
        ("compact index --spacing 32", "tiny:32", 4),
        ("compact index --leaf-pages 8", "tiny:32:8", 8),
        ("compact index --layout compact", "compact:32", 0),
        ("compact index --layout pat --leaf-pages 1", "pat:1", 1),
        ("compact index --leaf-pages 0", "pat", 0),
    ] {
        sandbox.run(command).ok();
        let info = sandbox.run("info index --json").json().remove(0);
        assert!(
            info["layout"] == layout && info["segment_layouts"][0] == layout,
            "{info}"
        );
        assert_eq!(info["leaf_pages"], leaf_pages);
        assert_eq!(sandbox.run("count index abra").stdout, b"3\n");
    }
    sandbox
        .run("compact index --layout tiny --leaf-pages 0")
        .fails_with("--layout compact");
    sandbox
        .run("compact index --layout sparse --leaf-pages 2")
        .fails_with("no leaf pages");
}

#[test]
fn a_layout_is_remembered_mixed_converted_and_inherited() {
    let sandbox = Sandbox::with_files(&[("a", b"abracadabra"), ("b", b"cadabra")]);
    let layouts = |index: &str| {
        let info = &sandbox.run(&format!("info {index}")).json()[0];
        assert_eq!(
            sandbox.run(&format!("count {index} a dabra")).text(),
            "8\n2\n"
        );
        format!(
            "{} {} {}",
            info["layout"], info["segment_layouts"], info["compress_text"]
        )
    };
    sandbox.run("build index a --compress none").ok();
    sandbox.run("build index b --layout sparse").ok();
    assert_eq!(
        layouts("index"),
        r#""sparse:4:kd" ["pat","sparse:4:kd"] false"#
    );

    sandbox
        .run("build index missing --layout pat")
        .fails_with("missing");
    sandbox
        .run("compact index --block 17")
        .fails_with("from 1 to 16");
    sandbox
        .run("compact index --layout pat --block 2")
        .fails_with("for --layout sparse");
    sandbox.run("compact index").ok();
    assert_eq!(layouts("index"), r#""sparse:4:kd" ["sparse:4:kd"] false"#);

    for (flags, layout) in [
        ("--points wavelet", "4:wavelet"),
        ("--block 3", "3:wavelet"),
        ("--layout sparse --points rtree", "3:rtree"),
    ] {
        sandbox.run(&format!("compact index {flags}")).ok();
        assert_eq!(
            layouts("index"),
            format!(r#""sparse:{layout}" ["sparse:{layout}"] false"#)
        );
    }

    sandbox.run("attach copy index").ok();
    assert_eq!(layouts("copy"), layouts("index"));
    let explained = sandbox.run("explain copy ra").text();
    assert!(
        explained.contains("short") && explained.contains("leaf of"),
        "{explained}"
    );
    for (flags, spacing) in [
        ("--layout compact", 12),
        ("--spacing 32", 32),
        ("--layout compact", 32),
    ] {
        sandbox.run(&format!("compact index {flags}")).ok();
        let layout = format!(r#""compact:{spacing}""#);
        assert_eq!(layouts("index"), format!("{layout} [{layout}] false"));
    }
    let counted = sandbox.run("count index dabra --json").json();
    assert_eq!(counted[0]["pages_by_kind"]["bwt"], 1);
    (sandbox.run("compact index --spacing 65")).fails_with("from 4 to 64");
    (sandbox.run("compact index --layout sparse --spacing 8")).fails_with("for --layout compact");

    sandbox
        .run("compact index --layout pat --compress zstd")
        .ok();
    assert_eq!(layouts("index"), r#""pat" ["pat"] true"#);
}

#[test]
fn word_starts_bind_plain_patterns_but_not_regexes() {
    let sandbox = Sandbox::with_files(&[("a", b"the\nother\n"), ("b", b"bathe\nThe theme\n")]);
    sandbox.run("build index a --word-starts").ok();
    sandbox.run("add index b").ok();
    sandbox.run("attach copy index").ok();
    assert_eq!(sandbox.run("info copy").json()[0]["word_starts"], true);
    for flags in ["", " --fresh-index tree", " --fresh-index array"] {
        assert_eq!(
            sandbox.run(&format!("count index the{flags}")).text(),
            "2\n"
        );
    }
    assert_eq!(
        sandbox.run("search index the").text(),
        "a:1:the\nb:2:The theme\n"
    );
    assert_eq!(sandbox.run("search index -Ec the").text(), "a:2\nb:2\n");
    sandbox
        .run("compact index --block 2")
        .fails_with("only the pat layout");
}
