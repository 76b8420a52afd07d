//! Indexes and inputs on a web server.

use super::Sandbox;
use super::server::{Fault, Server};

#[test]
fn commands_read_a_url_and_refuse_to_write_one() {
    let sandbox = Sandbox::with_files(&[("a", b"banana\nmango\n")]);
    sandbox.run("build index a").ok();
    let server = Server::of(&sandbox.path("index"), true);
    let on = |place: &str, line: &str| sandbox.run(&line.replace("INDEX", place));
    for line in [
        "count INDEX an go",
        "search INDEX an",
        "list INDEX",
        "cat INDEX a",
        "next INDEX a",
        "verify INDEX",
    ] {
        assert_eq!(on(&server.url, line).text(), on("index", line).text());
    }
    let summary = || {
        on(&server.url, "count INDEX an --json --cache cache")
            .json()
            .remove(0)
    };
    assert_eq!(
        [summary(), summary()].map(|it| it["round_trips"].clone()),
        [1, 0]
    );
    assert_eq!(
        on("index", "count INDEX an --json").json()[0]["requests"],
        1
    );
    for line in [
        "build INDEX a",
        "add INDEX a",
        "remove INDEX a",
        "compact INDEX",
        "sync INDEX a",
        "attach INDEX index",
    ] {
        on(&server.url, line).fails_with("use publish");
    }
    on(&server.url, "publish index INDEX").fails_with("a web server can only be read");
    sandbox
        .run("publish index other")
        .fails_with("expected a URL");
    assert!(!sandbox.path("http:").exists());
}

#[test]
fn an_input_is_streamed_through_cuts_and_replaces_itself() {
    let lines = String::from_iter((0..50_000).map(|it| format!("{{\"text\": \"line {it}.\"}}\n")));
    let sandbox = Sandbox::with_files(&[("web/a.jsonl", lines.as_bytes())]);
    for has_etags in [true, false] {
        let server = Server::of(&sandbox.path("web"), has_etags);
        let build =
            |file: &str| sandbox.run(&format!("build index-{has_etags} {}/{file}", server.url));
        build("a.jsonl").ok();
        server.set_faults(|number| (2..5).contains(&number).then_some(Fault::Cut));
        build("a.jsonl").ok();
        let found = sandbox
            .run(&format!("locate index-{has_etags} 49999."))
            .text();
        assert_eq!(found, format!("{}/a.jsonl:50000\t5\n", server.url));
        build("b.jsonl").fails_with("404");
        build("").fails_with("cannot list a folder");
    }
}
