//! A web server, and what can go wrong with one.

use std::time::Duration;

use sufdex::{Canceller, Error};

use super::support::server::{Fault, Server};
use super::*;

fn served(has_etags: bool) -> (tempfile::TempDir, Index, Server, Vec<u8>) {
    let text = support::prose(&mut Rng::with_seed(1), 200_000);
    let (folder, local) = support::index_of(&[&text], &Options::new());
    local.add("logged", &text[..1000]).unwrap();
    let server = Server::of(folder.path(), has_etags);
    (folder, local, server, text)
}

#[test]
fn busy_and_cut_replies_are_tried_again() {
    for has_etags in [true, false] {
        let (_folder, local, server, text) = served(has_etags);
        for fault in [None, Some(Fault::Busy), Some(Fault::Cut)] {
            server.set_faults(move |number| fault.filter(|_| [1, 4, 7].contains(&number)));
            let remote = Index::open_read_only(&server.url).unwrap();
            assert!(
                answers(&remote, &text[..4], &text[..200])
                    == answers(&local, &text[..4], &text[..200])
            );
        }
    }
}

#[test]
fn a_count_sends_the_requests_that_it_reports() {
    let (_folder, _local, server, text) = served(true);
    let remote = Index::open_read_only(&server.url).unwrap();
    server.take_requests();
    let io = remote.count(&text[500..520]).unwrap().io;
    assert_eq!(server.take_requests() as u64, io.requests());
    assert!((1..=3).contains(&io.round_trips()));
}

#[test]
fn each_lasting_fault_is_one_clear_line() {
    let (folder, _local, server, text) = served(true);
    let failure = || {
        let counted = Index::open_read_only(&server.url).and_then(|it| it.count(&text[500..520]));
        counted.unwrap_err().to_string()
    };
    for (fault, cause) in [
        (Fault::Zeros, "the checksum does not match"),
        (Fault::IgnoresRange, "ignores the Range header"),
        (Fault::Forbidden, "403 Forbidden; check the credentials"),
    ] {
        server.set_faults(move |number| (number > 1).then_some(fault));
        let line = failure();
        assert!(
            line.starts_with(&server.url) && line.contains(cause),
            "{line}"
        );
        assert!(!line.contains('\n') && !line.contains("secret"), "{line}");
    }
    server.set_faults(|_| None);
    let segment = folder.path().join("sufdex.000001.segment");
    File::options()
        .write(true)
        .open(&segment)
        .unwrap()
        .set_len(8192)
        .unwrap();
    assert!(failure().contains("truncated"), "{}", failure());
    std::fs::remove_file(segment).unwrap();
    assert!(failure().contains("the manifest lists this file, but it is missing"));
    assert!(matches!(
        Index::open_read_only(format!("{}/other", server.url)),
        Err(Error::NotFound { .. })
    ));
    assert!(
        Index::open(&server.url)
            .unwrap_err()
            .to_string()
            .contains("use publish")
    );
    for url in [
        server.url.replace("//", "//me:secret@"),
        format!("{}?token=secret", server.url),
    ] {
        assert!(
            !Index::open_read_only(url)
                .unwrap_err()
                .to_string()
                .contains("secret")
        );
    }
}

#[test]
fn a_query_that_waits_can_be_cancelled() {
    let (_folder, _local, server, text) = served(true);
    let (remote, canceller) = (
        Index::open_read_only(&server.url).unwrap(),
        Canceller::new(),
    );
    server.set_faults(|_| Some(Fault::Silent));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while server.take_requests() == 0 {
                std::thread::sleep(Duration::from_millis(5));
            }
            canceller.cancel();
        });
        assert!(matches!(
            canceller.run(|| remote.count(&text[500..520])),
            Err(Error::Cancelled)
        ));
    });
    server.set_faults(|_| None);
    assert_eq!(remote.count(&text[50_000..50_040]).unwrap().value, 1);
}

#[test]
fn replicas_with_their_own_etags_and_chunked_replies_serve_as_well() {
    let (_folder, local, server, text) = served(true);
    for fault in [Fault::Replica, Fault::Chunked] {
        server.set_faults(move |number| number.is_multiple_of(2).then_some(fault));
        let options = Options::new().pool_bytes(0).pin_bytes(0);
        let remote = options.open_read_only(&server.url).unwrap();
        assert!(
            answers(&remote, &text[..4], &text[..200]) == answers(&local, &text[..4], &text[..200]),
            "{fault:?}"
        );
    }
}

#[test]
fn a_web_page_in_the_place_of_any_file_is_not_called_damage() {
    let (_folder, _local, server, text) = served(true);
    let count = || Index::open_read_only(&server.url)?.count(&text[500..520]);
    count().unwrap();
    for first in 1..=server.take_requests() {
        server.set_faults(move |number| (number >= first).then_some(Fault::WebPage));
        let error = count().unwrap_err();
        assert!(
            !matches!(error, Error::Damaged { .. }) && error.to_string().contains("web page"),
            "{first}: {error}"
        );
    }
}
