//! The options that count and trace I/O.

use super::*;

/// So many lines of random words, in the file `text`.
fn with_text(lines: usize) -> (Sandbox, Vec<String>) {
    let rng = &mut fastrand::Rng::with_seed(1);
    let mut line = |_| String::from_iter((0..60).map(|_| char::from(b"abcdefg "[rng.usize(..8)])));
    let lines = Vec::from_iter((0..lines).map(&mut line));
    let sandbox = Sandbox::with_files(&[("text", lines.join("\n").as_bytes())]);
    (sandbox, lines)
}

fn records_in(sandbox: &Sandbox, file: &str) -> Vec<Value> {
    let text = fs::read_to_string(sandbox.path(file)).unwrap();
    let parse = |line| serde_json::from_str(line).unwrap();
    text.lines().map(parse).collect()
}

fn numbers(records: &[Value], key: &str) -> Vec<u64> {
    records.iter().map(|it| it[key].as_u64().unwrap()).collect()
}

#[test]
fn a_batch_in_order_reads_what_each_query_does_and_its_trace_has_every_page() {
    let (sandbox, lines) = with_text(3000);
    sandbox.run("build index text").ok();
    let patterns = Vec::from_iter(lines.iter().take(100).map(|it| &it[..20]));
    sandbox.write("patterns", patterns.join("\n").as_bytes());
    let reads = |options: &str| {
        let line = format!("count index --patterns patterns --json --pin 0 {options}");
        numbers(&sandbox.run(&line).json(), "pages_read")
    };
    let cold = reads("--pool 0 --cold");
    assert_eq!(reads("--pool 0 --in-order"), cold);
    assert!(reads("--pool 0").iter().sum::<u64>() < cold.iter().sum());

    let warm = reads("--pool 64K --in-order");
    assert_eq!(reads("--pool 64K --trace trace"), warm);
    let trace = records_in(&sandbox, "trace");
    let from_storage = |query: usize| {
        let own = trace.iter().filter(|it| it["query"] == query);
        own.filter(|it| it["source"] == "storage").count() as u64
    };
    assert_eq!(Vec::from_iter((0..100).map(from_storage)), warm);

    let explain = ["explain", "index", patterns[0], "--json", "--pin", "0"];
    let mut explained = sandbox.pipe(b"", &explain).json();
    explained.retain(|it| it["type"] == "page");
    explained.iter_mut().for_each(|it| it["query"] = 0.into());
    assert!(!explained.is_empty() && trace.starts_with(&explained));
    let unwritable = sandbox.run("count index a --trace missing/trace");
    unwritable.fails_with("missing/trace");
}

#[test]
fn an_explanation_that_is_cut_short_says_so_and_a_trace_is_never_cut() {
    let (sandbox, _) = with_text(40_000);
    sandbox.run("build index text --format lines").ok();
    let explain = |pattern: &str| {
        let line = format!("explain index {pattern} --query locate --json --pool 0");
        let records = sandbox.run(&line).json();
        sandbox
            .run(&format!("locate index {pattern} --pool 0 --trace trace"))
            .ok();
        let listed = records.iter().filter(|it| it["type"] == "page").count() as u64;
        let summary = records.last().unwrap();
        let unlisted = summary["unlisted_pages"].as_u64().unwrap();
        assert_eq!(
            listed + unlisted,
            records_in(&sandbox, "trace").len() as u64
        );
        (summary["truncated"] == true, unlisted > 0)
    };
    assert_eq!(explain("abcabc"), (false, false));
    assert_eq!(explain("ab"), (true, true));
}

/// A shell's counts include those of a child that it has waited for.
#[cfg(target_os = "linux")]
#[test]
fn the_bytes_of_each_write_are_those_that_the_system_counts() {
    const SLACK: u64 = 64 << 10;
    let (sandbox, lines) = with_text(100_000);
    sandbox.write("more", lines[..20_000].join(" ").as_bytes());
    let (mut temporary, mut merged) = (0, 0);
    for line in [
        "build index text --format lines --memory 16M -q",
        "add index more -q",
        "compact index --layout compact --memory 16M -q",
        "copy index backup -q",
    ] {
        let script = format!("\"$0\" {line} --stats-json stats && cat /proc/$$/io");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_sufdex")]);
        let output = shell.current_dir(sandbox.path("")).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        let counted = String::from_utf8(output.stdout).unwrap();
        let stats = records_in(&sandbox, "stats").remove(0);
        let phases = Vec::from_iter(stats["phases"].as_object().unwrap().values().cloned());
        let own = |key: &str| {
            let total = stats[key].as_u64().unwrap();
            assert_eq!(numbers(&phases, key).iter().sum::<u64>(), total);
            total
        };
        for (key, way) in [("wchar: ", "written"), ("rchar: ", "read")] {
            let system = counted.lines().find_map(|it| it.strip_prefix(key));
            let system: u64 = system.unwrap().parse().unwrap();
            let ours = own(&format!("bytes_{way}")) + own(&format!("temp_bytes_{way}"));
            assert!(
                (ours..ours + SLACK).contains(&system),
                "{line}: {key}{system}, {stats}"
            );
        }
        temporary += own("temp_bytes_written");
        merged += own("bytes_read") - own("input_bytes_read");
    }
    assert!(temporary > 10 * SLACK && merged > 10 * SLACK);
}

#[test]
fn the_file_of_a_report_is_written_last_and_is_never_one_of_the_index() {
    let sandbox = Sandbox::with_files(&[("a", b"banana"), ("patterns", b"an")]);
    fs::create_dir(sandbox.path("index")).unwrap();
    sandbox.run("build index a --stats-json index/stats").ok();
    sandbox.run("sync index --dry-run --stats-json dry").ok();
    for (file, has_written) in [("index/stats", true), ("dry", false)] {
        assert_eq!(
            records_in(&sandbox, file)[0]["bytes_written"] != 0,
            has_written
        );
    }
    let count = |trace| sandbox.run(&format!("count index --patterns patterns --trace {trace}"));
    count("index/sufdex.manifest").fails_with("belong to the index");
    count("-").fails_with("name a file");
    assert_eq!(count("patterns").text(), "2\n");
}
