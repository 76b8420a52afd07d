//! `copy`.

use super::*;

#[test]
fn a_copy_is_an_index_of_its_own_that_remembers_its_inputs() {
    let sandbox = Sandbox::with_files(&[("t/a", b"banana"), ("b", b"mango"), ("full/x", b"")]);
    sandbox.run("build index t --layout compact").ok();
    sandbox.run("add index b").ok();
    let report = sandbox.run("copy index backup --json").json().remove(0);
    let info = sandbox.run("info backup --json").json().remove(0);
    assert_eq!(report["documents"], 2);
    assert_eq!(report["disk_bytes"], info["disk_bytes"]);
    assert_eq!(
        info["layout"],
        sandbox.run("info index --json").json()[0]["layout"]
    );

    sandbox.run("copy index backup").fails_with("backup");
    sandbox
        .run("copy index full")
        .fails_with("full: a copy needs a folder that is missing or empty");
    sandbox
        .run("copy index s3://bucket/a")
        .fails_with("use publish");
    sandbox
        .run("copy missing other")
        .fails_with("no such index");
    assert!(!sandbox.path("other").exists());

    fs::remove_dir_all(sandbox.path("index")).unwrap();
    sandbox.write("t/c", b"pecan");
    sandbox.run("sync backup").ok();
    sandbox.run("verify backup").ok();
    assert_eq!(sandbox.run("count backup an").text(), "4\n");
}

#[test]
fn damage_is_never_copied() {
    let sandbox = Sandbox::with_files(&[("a", b"banana")]);
    sandbox.run("build index a").ok();
    let segment = "index/sufdex.000001.segment";
    let mut bytes = fs::read(sandbox.path(segment)).unwrap();
    bytes[4100] ^= 1;
    sandbox.write(segment, &bytes);
    sandbox.run("copy index backup").fails_with("checksum");
    sandbox.run("list backup").fails_with("no such index");
}

#[cfg(feature = "remote")]
#[test]
fn a_copy_that_is_stopped_leaves_nothing() {
    use super::server::{Fault, Server};

    let text = Vec::from_iter((0..500_000).map(|_| fastrand::u8(..)));
    let sandbox = Sandbox::with_files(&[("a", &text)]);
    sandbox.run("build index a").ok();
    let server = Server::of(&sandbox.path("index"), true);
    let segment = sandbox.path("backup/sufdex.000001.segment");
    let started = segment.clone();
    server.set_faults(move |_| started.exists().then_some(Fault::Silent));
    let mut copy = sandbox
        .command(&["copy", &server.url, "backup"])
        .spawn()
        .unwrap();
    while !segment.exists() {
        assert!(copy.try_wait().unwrap().is_none());
    }
    let id = copy.id().to_string();
    let killed = Command::new("sh").args(["-c", "kill $0", &id]).status();
    assert!(killed.unwrap().success());
    assert!(!copy.wait().unwrap().success());
    assert!(!sandbox.path("backup").exists());
}
