//! Indexes and inputs on a web server.

use std::fs;

use super::http::{Delivery, Reply, serve};
use super::server::{Fault, Server};
use super::{Run, Sandbox};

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

#[test]
fn an_input_is_asked_for_as_it_is_written_and_its_query_is_kept_nowhere() {
    let sandbox = Sandbox::with_files(&[]);
    let origin = serve(|request| match &*request.target {
        // As a signed address does.
        _ if request.method != "GET" => Reply::new(403, ""),
        "/refs%2Fmain/a.jsonl?Signature=secret" => {
            Reply::new(200, "{\"text\": \"banana\"}\n".repeat(500)).delivered(Delivery::Chunked)
        }
        "/moved?Signature=secret" => Reply::new(302, "").with("Location", "/target"),
        "/target" => Reply::new(200, request.header("referer").unwrap_or("no referer")),
        _ => Reply::new(404, ""),
    });
    let build =
        |file: &str| sandbox.run(&format!("build index {origin}/{file}?Signature=secret -q"));
    build("refs%2Fmain/a.jsonl").ok();
    assert_eq!(sandbox.run("count index banana").text(), "500\n");
    let names = sandbox.run("list index").text();
    assert!(names.starts_with(&format!("{origin}/refs%2Fmain/a.jsonl:1\n")));
    for file in fs::read_dir(sandbox.path("index")).unwrap() {
        let bytes = fs::read(file.unwrap().path()).unwrap();
        assert!(!bytes.windows(6).any(|it| it == b"secret"));
    }
    build("moved").ok();
    assert_eq!(sandbox.run("count index referer").text(), "1\n");
    let missing = build("b.jsonl");
    assert!(!missing.stderr.contains("secret"));
    missing.fails_with("404");
}

#[test]
fn an_input_goes_on_at_a_replica_and_a_web_page_is_not_taken_for_it() {
    let lines = "{\"text\": \"banana\"}\n".repeat(50_000);
    let sandbox = Sandbox::with_files(&[("web/a.jsonl", lines.as_bytes())]);
    let server = Server::of(&sandbox.path("web"), true);
    let build = || sandbox.run(&format!("build index {}/a.jsonl -q", server.url));
    server.set_faults(|_| Some(Fault::WebPage));
    build().fails_with("answers with a web page");
    server.set_faults(|number| Some([Fault::Cut, Fault::Replica][usize::from(number > 2)]));
    build().ok();
    assert_eq!(sandbox.run("count index banana").text(), "50000\n");
}

#[test]
fn plain_http_needs_no_certificates() {
    let sandbox = Sandbox::with_files(&[("a", b"banana"), ("none/empty", b"")]);
    sandbox.run("build index a").ok();
    let server = Server::of(&sandbox.path("index"), true);
    let mut count = sandbox.command(&["count", &server.url, "an"]);
    count.envs([("SSL_CERT_FILE", "none/empty"), ("SSL_CERT_DIR", "none")]);
    assert_eq!(Run::of(&mut count, b"").text(), "2\n");
}
