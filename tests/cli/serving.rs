//! The server, over loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Child;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::Sandbox;

struct Served {
    child: Child,
    address: String,
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Served {
    fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        let line = format!("serve --listen 127.0.0.1:0 --refresh 0.01 {arguments}");
        let mut command = sandbox.command(&Vec::from_iter(line.split(' ')));
        let mut child = command.env_remove("SUFDEX_TOKEN").spawn().unwrap();
        let mut url = String::new();
        let mut stdout = BufReader::new(child.stdout.take().unwrap());
        stdout.read_line(&mut url).unwrap();
        let address = url["http://".len()..].trim_end_matches(['/', '\n']).into();
        Self { child, address }
    }

    fn send(&self, request: &str, headers: &str, body: &[u8]) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let mut head = format!("{request} HTTP/1.1\r\nConnection: close\r\n{headers}");
        for (name, value) in [
            ("Host", &self.address),
            ("Content-Length", &body.len().to_string()),
        ] {
            if !headers.contains(name) {
                head += &format!("{name}: {value}\r\n");
            }
        }
        stream
            .write_all(&[head.as_bytes(), b"\r\n", body].concat())
            .unwrap();
        stream
    }

    fn ask(&self, request: &str, headers: &str, body: &[u8]) -> (u16, Value) {
        let mut reply = String::new();
        self.send(request, headers, body)
            .read_to_string(&mut reply)
            .unwrap();
        let body = reply.split_once("\r\n\r\n").unwrap().1;
        (
            reply[9..12].parse().unwrap(),
            serde_json::from_str(body).unwrap(),
        )
    }

    fn status(&self, query: &str) -> u16 {
        self.ask(&format!("GET /api/{query}"), "", b"").0
    }

    #[track_caller]
    fn get(&self, query: &str) -> Value {
        let (status, json) = self.ask(&format!("GET /api/{query}"), "", b"");
        assert_eq!(status, 200, "{json}");
        json
    }
}

#[track_caller]
fn eventually(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(30));
        std::thread::sleep(Duration::from_millis(5));
    }
}

fn small_index() -> Sandbox {
    let sandbox = Sandbox::with_files(&[
        ("a.c", b"one banana\nTwo Bananas + \xff\x00\n"),
        ("b.jsonl", br#"{"text": "a banana split", "url": "u"}"#),
        ("text", b"my banana split"),
    ]);
    sandbox.run("build index a.c b.jsonl --keep url").ok();
    sandbox
}

#[test]
fn routes_give_the_records_of_the_command_line() {
    let sandbox = small_index();
    sandbox.write("a.xml", b"<a><b>x</b>\n<b/></a>");
    sandbox.run("build trees a.xml --trees").ok();
    let [text, trees] = ["index", "trees"].map(|it| Served::start(&sandbox, it));
    for (served, query, key, command) in [
        (
            &text,
            "locate?q=ana&meta=1",
            "hits",
            "locate index ana --meta",
        ),
        (
            &text,
            "locate?q=ff00&hex=1",
            "hits",
            "locate index --hex ff00",
        ),
        (&text, "locate?q=%ff%00", "hits", "locate index --hex ff00"),
        (
            &text,
            "search?q=b.n&regex=1&ignore_case=1",
            "hits",
            "search index -iE b.n",
        ),
        (
            &text,
            "search?q=one&context=1&include=*.c",
            "hits",
            "search index one -C1 --include *.c",
        ),
        (
            &text,
            "search?q=ana&not=split",
            "hits",
            "search index ana --not split",
        ),
        (&text, "explain?q=nan&cold=1", "pages", "explain index nan"),
        (
            &trees,
            "tree?q=b(...)&show=1",
            "hits",
            "tree trees b(...) --show",
        ),
    ] {
        let (answer, mut printed) = (
            served.get(query),
            sandbox.run(&format!("{command} --json")).json(),
        );
        assert_eq!(
            answer["summary"]["count"],
            printed.pop().unwrap()["count"],
            "{query}"
        );
        assert_eq!(answer[key], json!(printed), "{query}");
    }
    let (_, overlap) = text.ask(
        "POST /api/overlap?min=6&around=2&meta=1",
        "",
        b"my banana split",
    );
    let printed = sandbox
        .run("overlap index text --min 6 --around 2 --meta --json")
        .json();
    assert_eq!(overlap["spans"][0]["sources"], printed[0]["sources"]);
    assert_eq!(overlap["summary"]["covered"], 13);

    let mut info = text.get("info");
    assert_eq!(
        info.as_object_mut().unwrap().remove("refresh_error"),
        Some(Value::Null)
    );
    assert_eq!(info, sandbox.run("info index --json").json()[0]);
    assert_eq!(text.get("count?q=s+%2B")["count"], 1);
    assert_eq!(text.get("search?q=ana&count=1")["summary"]["count"], 3);
    assert_eq!(
        text.get("search?q=an&marks=1")["hits"][0]["marks"],
        json!([[5, 7], [7, 9]])
    );
    assert_eq!(text.get("next?q=xana&back_off=1")["bytes"]["110"], 3);
    let part = text.get("document?name=b.jsonl:1&offset=2&length=3");
    assert_eq!(
        [&part["text"], &part["length"], &part["meta"]["url"]],
        [&json!("ban"), &json!(14), &json!("u")]
    );
    let (_, batch) = text.ask("POST /api/count", "", br#"["ana", "none"]"#);
    assert_eq!([0, 1].map(|at| &batch["counts"][at]["count"]), [6, 0]);
}

#[test]
fn tokens_are_asked_for_and_given_as_ids() {
    let sandbox = Sandbox::with_files(&[("a.jsonl", br#"{"text": [1, 2, 1, 3]}"#)]);
    sandbox.run("build index a.jsonl --tokens u16").ok();
    let served = Served::start(&sandbox, "index");
    assert_eq!(served.get("next?q=1")["tokens"], json!({"2": 1, "3": 1}));
    assert_eq!(
        served.get("document?name=a.jsonl:1&offset=1")["text"],
        json!([2, 1, 3])
    );
    assert_eq!(
        served.ask("POST /api/count", "", br#"[[1], "1,3"]"#).1["summary"]["count"],
        3
    );
    assert_eq!(
        ["count?q=a", "search?q=1"].map(|it| served.status(it)),
        [400; 2]
    );
}

#[test]
fn bad_requests_are_told_their_cause() {
    let served = Served::start(&small_index(), "index");
    let many = json!(vec!["a"; 10_001]).to_string();
    for (request, body, status, cause) in [
        ("GET /api/count", "", 400, "q is missing"),
        ("GET /api/count?q=", "", 400, "empty"),
        ("GET /api/count?q=a&q=b", "", 400, "twice"),
        (
            "GET /api/count?q=a&regex=1",
            "",
            400,
            "no parameter 'regex'",
        ),
        ("GET /api/count?q=f&hex=1", "", 400, "odd number"),
        ("GET /api/search?q=(&regex=1", "", 400, "unclosed"),
        ("GET /api/search?q=a&regex=yes", "", 400, "0 or 1"),
        ("GET /api/search?q=a&include=[", "", 400, "["),
        (
            "GET /api/locate?q=a&limit=10001",
            "",
            400,
            "from 1 to 10000",
        ),
        ("GET /api/locate?q=a&after=x", "", 400, "`next`"),
        ("GET /api/locate?q=a&after=1-1", "", 410, "from the start"),
        ("GET /api/tree?q=a", "", 400, "trees"),
        ("GET /api/document?name=../index", "", 404, "no document"),
        ("GET /../sufdex.manifest", "", 404, "no such route"),
        ("DELETE /api/info", "", 405, "method"),
        ("POST /api/count", "[", 400, "no JSON array"),
        ("POST /api/count", r#"["a", 1]"#, 400, "pattern 2"),
        ("POST /api/count", &many, 413, "10000"),
    ] {
        let (found, json) = served.ask(request, "", body.as_bytes());
        assert!(
            found == status && json["error"].as_str().unwrap().contains(cause),
            "{request}: {found} {json}"
        );
    }
    assert_eq!(
        served
            .ask("POST /api/overlap", "Content-Length: 1048577\r\n", b"")
            .0,
        413
    );
}

#[test]
fn parts_add_up_to_one_state_whatever_is_committed_between_them() {
    let sandbox = Sandbox::with_files(&[("a", "x\n".repeat(250).as_bytes()), ("b", b"x")]);
    sandbox.run("build index a").ok();
    let served = Served::start(&sandbox, "index");
    let firsts = ["locate", "search"].map(|route| (route, served.get(&format!("{route}?q=x"))));
    for line in ["add index b", "remove index a", "compact index"] {
        sandbox.run(line).ok();
    }
    eventually(|| served.get("count?q=x")["count"] == 1);
    for (route, mut part) in firsts {
        let mut offsets = Vec::new();
        loop {
            offsets.extend(
                part["hits"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|it| it["offset"].clone()),
            );
            let Some(next) = part["next"].as_str() else {
                break;
            };
            part = served.get(&format!("{route}?q=x&limit=75&after={next}"));
        }
        assert_eq!(offsets, Vec::from_iter((0..500).step_by(2)));
    }
}

#[test]
fn long_lines_are_cut_and_say_so_and_an_answer_stays_small() {
    let line = format!("{}x{}\n", "a".repeat(5000), "b".repeat(5000));
    let sandbox = Sandbox::with_files(&[("a", line.repeat(1200).as_bytes())]);
    sandbox.run("build index a --layout compact").ok();
    let part = Served::start(&sandbox, "index").get("search?q=x&limit=10000");
    let (hit, text) = (&part["hits"][0], part["hits"][0]["text"].as_str().unwrap());
    assert_eq!(hit["line_bytes"], 10_001);
    assert_eq!(hit["text_offset"], 5000 - text.find('x').unwrap());
    assert!(part["next"].is_string() && part.to_string().len() < 3 << 20);
}

#[test]
fn an_index_that_is_gone_is_reported_and_one_in_its_place_is_served() {
    let sandbox = small_index();
    let served = Served::start(&sandbox, "index");
    std::fs::remove_dir_all(sandbox.path("index")).unwrap();
    eventually(|| served.get("info")["refresh_error"].is_string());
    assert_eq!(served.get("count?q=ana")["count"], 6);
    sandbox.run("build words text --word-starts").ok();
    std::fs::rename(sandbox.path("words"), sandbox.path("index")).unwrap();
    eventually(|| served.get("info")["refresh_error"].is_null());
    assert_eq!(
        ["ana", "ban"].map(|it| served.get(&format!("count?q={it}"))["count"].clone()),
        [0, 1]
    );
}

#[test]
fn only_those_who_should_can_ask() {
    const TOKEN: &str = "0123456789abcdef";
    let sandbox = small_index();
    sandbox.write("token", format!("{TOKEN}\n").as_bytes());
    let right = format!("Authorization: Bearer {TOKEN}\r\nHost: other.example\r\n");
    for (options, headers, status) in [
        ("index", "Host: localhost:1\r\n", 200),
        ("index", "Host: [::1]\r\n", 200),
        ("index", "Host: localhost.example\r\n", 403),
        ("index", "Host: 127.0.0.1.example\r\n", 403),
        ("index", "Sec-Fetch-Site: cross-site\r\n", 403),
        (
            "index --allow-host proxy.example",
            "Host: Proxy.example:443\r\n",
            200,
        ),
        ("index --public", "Host: other.example\r\n", 200),
        ("index --token-file token", "", 401),
        (
            "index --token-file token",
            "Authorization: Bearer 0123456789abcdeg\r\n",
            401,
        ),
        ("index --token-file token", &right, 200),
    ] {
        let found = Served::start(&sandbox, options)
            .ask("GET /api/info", headers, b"")
            .0;
        assert_eq!(found, status, "{options}: {headers}");
    }
    // Both are refused before anything listens.
    sandbox
        .run("serve none --listen 0.0.0.0:0")
        .fails_with("--public");
    sandbox.write("token", b"\n");
    sandbox
        .run("serve none --token-file token")
        .fails_with("token: a token is 16");
}

/// An index, and a query that would take minutes of it.
fn with_slow_query() -> (Sandbox, &'static str) {
    let mut rng = fastrand::Rng::with_seed(1);
    let letter = |at| {
        if at % 5000 == 0 {
            b'\n'
        } else {
            b"ab"[rng.usize(..2)]
        }
    };
    let sandbox = Sandbox::with_files(&[("a", &Vec::from_iter((0..4 << 20).map(letter)))]);
    sandbox.run("build index a").ok();
    (sandbox, "search?regex=1&count=1&q=a.{1500}[^ab]")
}

#[test]
fn a_slow_query_holds_up_no_other_and_ends_when_its_client_leaves() {
    let (sandbox, slow) = with_slow_query();
    let served = Served::start(&sandbox, "index --max-queries 2 --time-limit 1000");
    let start = || served.send(&format!("GET /api/{slow}"), "", b"");
    let mut clients = vec![start()];
    assert_eq!(served.status("search?q=abba&limit=1"), 200);
    // A probe may take the last place just as a slow query asks for it.
    eventually(|| {
        clients.push(start());
        served.status("next?q=a") == 503
    });
    assert_eq!(served.status("count?q=abba"), 200);
    clients.clear();
    eventually(|| served.status("next?q=a") == 200);
}

#[test]
fn a_query_is_stopped_at_the_time_limit() {
    let (sandbox, slow) = with_slow_query();
    let served = Served::start(&sandbox, "index --max-queries 1 --time-limit 0.2");
    assert_eq!(served.status(slow), 504);
    eventually(|| served.status("next?q=a") == 200);
}

#[cfg(feature = "remote")]
#[test]
fn an_index_at_a_url_is_followed_too() {
    let sandbox = small_index();
    let files = super::server::Server::of(&sandbox.path("index"), true);
    let served = Served::start(&sandbox, &files.url);
    assert_eq!(served.get("count?q=split")["count"], 1);
    sandbox.run("build index text").ok();
    eventually(|| served.get("count?q=split")["count"] == 2);
}

#[test]
fn a_body_that_is_too_large_or_a_form_is_told_so() {
    let served = Served::start(&small_index(), "index");
    let post = |kind: &str, body: &[u8]| {
        let header = format!("Content-Type: {kind}\r\n");
        served.ask("POST /api/overlap?min=5", &header, body).0
    };
    // This is far more than the sockets' buffers take.
    assert_eq!(post("text/plain", &vec![b'a'; 30 << 20]), 413);
    let form = "application/x-www-form-urlencoded";
    assert_eq!(post(form, b"text=my+banana"), 415);
    assert_eq!(post("multipart/form-data; boundary=x", b"--x"), 415);
    assert_eq!(post(form, b"x = my banana, as curl sends it"), 200);
    assert_eq!(post("text/plain", b"text=my+banana"), 200);
}

#[test]
fn each_hit_of_a_line_comes_with_its_place_and_an_excerpt() {
    let line = format!("{}banana\n", "é".repeat(500));
    let sandbox = Sandbox::with_files(&[("a", line.repeat(2).as_bytes())]);
    sandbox.run("build index a").ok();
    let served = Served::start(&sandbox, "index");
    let found = served.get("search?q=ANA&ignore_case=1&each_hit=1");
    assert_eq!(
        [&found["summary"]["count"], &found["summary"]["lines"]],
        [4, 2]
    );
    let hits = found["hits"].as_array().unwrap();
    let places = hits.iter().map(|it| [&it["line"], &it["column"]]);
    assert!(places.eq([[1, 1002], [1, 1004], [2, 1002], [2, 1004]]));
    for hit in hits {
        let [start, end] = [0, 1].map(|it| hit["marks"][0][it].as_u64().unwrap() as usize);
        let text = hit["text"].as_str().unwrap();
        assert!(text.starts_with('é') && &text[start..end] == "ana");
    }
    let part = served.get("document?name=a&offset=1008&length=6&characters=1");
    assert_eq!(json!([part["line"], part["text"]]), json!([2, "éé"]));
}

#[test]
fn inexact_queries_are_served() {
    let sandbox = Sandbox::with_files(&[("a", "Un Café\nnoir".as_bytes())]);
    sandbox.run("build index a --fold case,accents").ok();
    let served = Served::start(&sandbox, "index");
    assert_eq!(served.get("info")["fold"], "case,accents");
    assert_eq!(served.get("count?q=cafe&exact=1")["count"], 0);
    assert_eq!(served.get("count?q=kafe&mismatches=1")["count"], 1);
    let hit = &served.get("locate?q=cafe+noir&errors=1&around=1")["hits"][0];
    assert!(
        hit["text"] == "Café\nnoir" && hit["end"] == 13 && hit["errors"] == 1,
        "{hit}"
    );
    assert_eq!(
        served.get("search?q=cafe%0Ano&multiline=1&marks=1")["hits"][1]["marks"][0][1],
        2
    );
    assert!(served.get("search?q=(?s)a.*n&regex=1")["summary"]["hint"].is_string());
    assert_eq!(served.get("explain?q=kafe&errors=1")["summary"]["count"], 1);
    assert_eq!(served.status("count?q=a&errors=1"), 400);
}

#[test]
fn fields_filter_group_and_sort() {
    let rows = (0..9).map(|n| {
        format!(
            "{{\"id\": {n}, \"text\": \"ab\\nb\", \"odd\": {}}}\n",
            n % 2
        )
    });
    let sandbox = Sandbox::with_files(&[("a.jsonl", String::from_iter(rows).as_bytes())]);
    sandbox
        .run("build index a.jsonl --id-field id --fields id,odd")
        .ok();
    let served = Served::start(&sandbox, "index");
    assert_eq!(
        served.get("count?q=b&where=odd%3D1&where=id%3E1")["count"],
        6
    );
    let groups = served.get("count?q=b&by=odd&documents=1");
    assert_eq!(
        groups["groups"],
        json!([{"type": "group", "value": 0, "count": 5}, {"type": "group", "value": 1, "count": 4}])
    );
    let mut names = Vec::new();
    let mut after = String::new();
    loop {
        let part = served.get(&format!("search?q=b&sortr=id&where=odd%3D1&limit=3{after}"));
        names.extend(
            part["hits"]
                .as_array()
                .unwrap()
                .iter()
                .map(|it| it["name"].clone()),
        );
        let Some(next) = part["next"].as_str() else {
            break;
        };
        after = format!("&after={next}");
    }
    assert_eq!(names, ["7", "7", "5", "5", "3", "3", "1", "1"]);
    assert_eq!(
        served.get("locate?q=b&sample=4&seed=1")["summary"]["count"],
        4
    );
    assert_eq!(
        served.get("overlap?q=ab&min=2&where=id%3C2")["spans"][0]["count"],
        2
    );
    assert_eq!(served.status("count?q=b&where=even%3D1"), 400);
    assert_eq!(served.status(&format!("search?q=b&sort=id{after}")), 400);
}
