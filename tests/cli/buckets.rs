//! Publishing to, and loading from, a store that fails.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::http::{Delivery, Reply};
use super::s3::{Bucket, error, pass_on};
use super::*;

/// Makes the reply to a request, with or without carrying that out.
type Fault = fn(&dyn Fn() -> Reply) -> Reply;

struct Setup {
    sandbox: Sandbox,
    bucket: Bucket,
}

impl Setup {
    /// With an index that has a segment and a log.
    fn new() -> Self {
        let sandbox = Sandbox::with_files(&[("a", b"banana"), ("b", b"mango"), ("c", b"lemon")]);
        sandbox.run("build index a").ok();
        sandbox.run("add index b").ok();
        let bucket = Bucket::start();
        Self { sandbox, bucket }
    }

    fn run(&self, line: &str) -> Run {
        let line = line.replace("URL", "s3://bucket/far");
        let mut command = self.sandbox.command(&Vec::from_iter(line.split(' ')));
        self.bucket.configure(&mut command);
        Run::of(&mut command, b"")
    }

    /// The first so many tries to put each object get what `fault` makes of them.
    fn fail_puts(&self, tries: u32, fault: Fault) {
        let mut seen = HashMap::<String, u32>::new();
        self.bucket.intercept(move |request, carry_out| {
            let count = seen.entry(request.target.clone()).or_default();
            *count += u32::from(request.method == "PUT");
            match request.method == "PUT" && *count <= tries {
                true => fault(carry_out),
                false => carry_out(),
            }
        });
    }
}

#[test]
fn a_put_that_meets_a_conflict_or_a_reset_is_sent_again() {
    let faults: [Fault; 4] = [
        |_| error(409, "ConditionalRequestConflict"),
        |_| error(503, "SlowDown"),
        |_| Reply::new(200, "").delivered(Delivery::Dropped),
        |carry_out| carry_out().delivered(Delivery::Dropped),
    ];
    for fault in faults {
        let setup = Setup::new();
        // The first makes the manifest, and the second replaces it.
        for names in ["a\nb\n", "a\nb\nc\n"] {
            setup.fail_puts(2, fault);
            setup.run("publish index URL").ok();
            setup.run("verify URL").ok();
            assert_eq!(setup.run("list URL").text(), names);
            setup.run("build index c").ok();
        }
    }
}

#[test]
fn a_file_that_the_store_claims_but_lacks_fails_the_publish() {
    let setup = Setup::new();
    setup.fail_puts(1, |_| error(412, "PreconditionFailed"));
    setup.run("publish index URL -q").fails_with(".segment");
    setup.run("list URL").fails_with("no such index");
}

#[test]
fn a_read_comes_back_no_sooner_than_it_is_asked_to() {
    let setup = Setup::new();
    setup.run("publish index URL").ok();
    let mut first = None;
    setup.bucket.intercept(move |_, carry_out| match first {
        None => {
            first = Some(Instant::now());
            error(503, "SlowDown").with("Retry-After", "1")
        }
        Some(time) if time.elapsed() < Duration::from_secs(1) => error(403, "TooSoon"),
        Some(_) => carry_out(),
    });
    assert_eq!(setup.run("count URL an").text(), "3\n");
}

#[test]
fn commits_of_another_copy_are_dropped_only_by_force() {
    let setup = Setup::new();
    setup.run("publish index URL").ok();
    setup.run("copy URL other").ok();
    setup.run("add other c").ok();
    setup.run("publish other URL").ok();
    for change in ["verify index", "remove index a", "compact index"] {
        setup.run(change).ok();
        setup.run("publish index URL -q").fails_with("--force");
        assert_eq!(setup.run("list URL").text(), "a\nb\nc\n");
    }
    setup.run("publish index URL --force").ok();
    assert_eq!(setup.run("list URL").text(), "b\n");
    setup.run("build nightly c").ok();
    setup.run("publish nightly URL").ok();
    assert_eq!(setup.run("list URL").text(), "c\n");
}

#[test]
fn an_odd_key_costs_no_other_and_a_failed_listing_is_never_skipped() {
    let setup = Setup::new();
    for key in ["in/a", "in/b//c", "in/d/../e", "in/f/", "in/g"] {
        let content: &[u8] = if key.ends_with('/') { b"" } else { b"text" };
        setup.bucket.put(key, content);
    }
    let load = "build loaded s3://bucket/in/ --all -q";
    setup.run(load).fails_with("in/d/../e");
    setup.run(&format!("{load} --skip-bad")).ok();
    assert_eq!(
        setup.run("list loaded").text(),
        "s3://bucket/in/a\ns3://bucket/in/b//c\ns3://bucket/in/g\n"
    );

    setup.bucket.intercept(|_, _| error(403, "AccessDenied"));
    let load = "build none s3://bucket/in/ --skip-bad -q";
    setup.run(load).fails_with("AccessDenied");
    setup.bucket.intercept(pass_on);
    setup.run(load).ok();
}

#[test]
fn an_index_without_a_history_is_replaced_with_a_warning() {
    let setup = Setup::new();
    let old = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/v2/words");
    let warning = |index: &str| setup.run(&format!("publish {index} URL -q")).ok().stderr;
    std::os::unix::fs::symlink(old, setup.sandbox.path("old")).unwrap();
    assert_eq!([warning("old"), warning("old")], ["", ""]);
    assert!(warning("index").contains("kept no history"));
    assert_eq!(warning("index"), "");
}
