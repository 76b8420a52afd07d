//! Folding, errors, primers, and matches across lines.

use serde_json::json;

use super::Sandbox;

fn stderr_of(sandbox: &Sandbox, line: &str) -> String {
    sandbox.run(line).stderr
}

#[test]
fn a_folded_index_finds_other_spellings_and_keeps_the_original() {
    let sandbox = Sandbox::with_files(&[
        ("a", "Un CAFÉ,\r\n  noir\nGroße Straße\n".as_bytes()),
        ("b", b"cafe au lait"),
        ("q", b"un  cafe noir!"),
    ]);
    sandbox.run("build index a --fold all").ok();
    sandbox.run("add index b").ok();
    let info = sandbox.run("info index --json").json().remove(0);
    assert_eq!(
        (&info["fold"], &info["layout"]),
        (&json!("case,accents,space,punctuation"), &json!("tiny:12"))
    );

    assert_eq!(sandbox.run("count index café STRASSE").text(), "2\n1\n");
    assert_eq!(sandbox.run("count index cafe --exact").text(), "1\n");
    let hit = sandbox
        .run("locate index cafe-noir --json")
        .json()
        .remove(0);
    assert_eq!((&hit["offset"], &hit["end"]), (&json!(3), &json!(17)));
    assert_eq!(
        sandbox.run("search index -o strasse").text(),
        "a:3:Straße\n"
    );
    assert_eq!(sandbox.run("search index -Ec caf[e]").text(), "b:1\n");
    assert!(stderr_of(&sandbox, "search index cafe-noir").contains("-U"));
    assert_eq!(
        sandbox.run("search index -U cafe-noir").text(),
        "a:1:Un CAFÉ,\r\na:2:  noir\n"
    );
    assert_eq!(
        sandbox.run("overlap index q --min 10 --report").json()[0]["share"],
        1.0
    );
    let warning = sandbox.run("overlap index q --min 14 --report").stderr;
    assert!(warning.contains("shorter than --min 14"), "{warning}");
    assert_eq!(sandbox.run("cat index b").text(), "cafe au lait");

    sandbox.run("compact index --layout pat").ok();
    sandbox.run("verify index").ok();
    assert_eq!(sandbox.run("count index café").text(), "2\n");
    sandbox.run("attach copy index").ok();
    assert_eq!(sandbox.run("count copy café").text(), "2\n");
}

#[test]
fn what_cannot_fold_or_folds_otherwise_says_so() {
    let sandbox = Sandbox::with_files(&[("a", b"Text")]);
    sandbox.run("sync index a --fold case --spacing 32").ok();
    assert_eq!(
        sandbox.run("info index --json").json()[0]["layout"],
        "tiny:32"
    );
    sandbox.run("build plain a").ok();
    sandbox
        .run("attach index plain")
        .fails_with("folding none, not case");
    sandbox
        .run("build index a --fold all")
        .fails_with("fixed when it is created");
    sandbox
        .run("compact index --layout sparse")
        .fails_with("cannot fold");
    sandbox
        .run("build other a --fold cases")
        .fails_with("\"cases\"");
    sandbox.run("probabilities index text").fails_with("folds");
}

#[test]
fn typos_are_forgiven_within_limits() {
    let sandbox = Sandbox::with_files(&[("a", b"we Receive it\nreceived\n")]);
    sandbox.run("build index a").ok();
    assert_eq!(
        sandbox.run("search index recive --errors 1").text(),
        "a:2:received\n"
    );
    assert_eq!(
        sandbox.run("search index recive --errors 1 -iwo").text(),
        "a:1:Receive\n"
    );
    assert_eq!(
        sandbox.run("count index receive --mismatches 1").text(),
        "2\n"
    );
    let hit = sandbox
        .run("search index recive --errors 1 --json")
        .json()
        .remove(0);
    assert_eq!([&hit["offset"], &hit["end"], &hit["errors"]], [14, 21, 1]);
    assert_eq!(
        sandbox
            .run("locate index recive --errors 1 --around 2")
            .text(),
        "a\t14\tt\\n\treceive\td\\n\n"
    );
    assert!(
        sandbox
            .run("explain index recive --errors 1")
            .text()
            .contains("cut the pattern")
    );
    sandbox
        .run("count index ab --errors 2")
        .fails_with("everywhere");
    sandbox
        .run("count index abcdefghijklmnopqrstuvwxyz --errors 17")
        .fails_with("at most 16");
    sandbox
        .run("search index -E a.c --errors 1")
        .fails_with("a regex takes no");
}

#[test]
fn primers_take_iupac_letters_and_give_bed() {
    let sandbox = Sandbox::with_files(&[("g.fa", b">chr:1 first\nttGACTAGG\n>two\nCCTGGTCA\n")]);
    sandbox.run("build index g.fa --format fasta").ok();
    assert!(stderr_of(&sandbox, "count index GACYAG").contains("--iupac"));
    assert!(stderr_of(&sandbox, "locate index GACUAG").contains("--iupac"));
    assert_eq!(stderr_of(&sandbox, "count index GACTAG"), "");
    assert_eq!(sandbox.run("count index gacuag --iupac").text(), "1\n");
    assert_eq!(
        sandbox
            .run("locate index GACYAG --iupac --both-strands --bed")
            .text(),
        "chr:1\t2\t8\tGACYAG\t0\t+\ntwo\t1\t7\tGACYAG\t0\t-\n"
    );
    assert_eq!(
        sandbox.run("search index GACCAG --both-strands -o").text(),
        "g.fa:two:1:CTGGTC\n"
    );
    assert_eq!(
        sandbox.run("locate index TTG CCT --json").json()[2]["pattern"],
        "CCT"
    );
    assert_eq!(
        sandbox.run("locate index TTG CCT --with-pattern").text(),
        "g.fa:chr:1\t0\tTTG\ng.fa:two\t0\tCCT\n"
    );
    sandbox.run("count index GACX --iupac").fails_with("'X'");
    sandbox
        .run("count index ANNN --iupac --mismatches 1")
        .fails_with("everywhere");

    sandbox.write("many", &b"GACC\nGGT\nTTT\nCCTAGG\n".repeat(10));
    assert_eq!(
        sandbox
            .run("count index --patterns many --both-strands")
            .text(),
        "1\n1\n0\n0\n".repeat(10)
    );
}

#[test]
fn matches_across_lines_are_printed_as_ripgrep_prints_them() {
    let sandbox = Sandbox::with_files(&[("a", b"x ab\ncd ab\ncd y\nz\nab\ncd\n\nq ab")]);
    for (index, verb) in [("segment", "build"), ("log", "add")] {
        sandbox.run(&format!("{verb} {index} a")).ok();
        for (options, printed) in [
            ("", "1:x ab|2:cd ab|3:cd y|5:ab|6:cd|"),
            ("-c", "3|"),
            ("--count-matches", "3|"),
            ("-o", "1:ab|2:cd|2:ab|3:cd|5:ab|6:cd|"),
            ("--vimgrep", "1:3:x ab|2:4:cd ab|5:1:ab|"),
            ("-m1", "1:x ab|2:cd ab|"),
            ("-m2", "1:x ab|2:cd ab|3:cd y|"),
            ("-v", "3:cd y|4:z|7:|8:q ab|"),
            ("-A1", "1:x ab|2:cd ab|3:cd y|4-z|5:ab|6:cd|7-|"),
            ("-x", "5:ab|6:cd|"),
        ] {
            let line = format!(r"search {index} -hEU ab\ncd {options}");
            assert_eq!(
                sandbox.run(line.trim()).text().replace('\n', "|"),
                printed,
                "{line}"
            );
        }
    }
    assert!(stderr_of(&sandbox, "search segment -E (?s)ab.cd").contains("-U"));
    assert_eq!(stderr_of(&sandbox, r"search segment -E x\s[^c]"), "");
    sandbox.run(r"search segment -E ab\ncd").fails_with("-U");
}
