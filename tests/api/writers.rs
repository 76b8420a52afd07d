//! Writers that wait for each other, and what they say of their background work.

use std::sync::Mutex;
use std::time::Duration;

use sufdex::{Canceller, Error, Index, Options};

#[test]
fn writers_that_wait_all_get_their_turn() {
    let folder = tempfile::tempdir().unwrap();
    let first = Index::create(folder.path()).unwrap();
    let open = |time| Options::new().wait(time).open(folder.path());
    assert!(matches!(
        open(Duration::from_millis(5)),
        Err(Error::Locked { .. })
    ));
    let canceller = Canceller::new();
    canceller.cancel();
    assert!(matches!(
        canceller.run(|| open(Duration::MAX)),
        Err(Error::Cancelled)
    ));

    std::thread::scope(|scope| {
        for name in 0..8 {
            scope.spawn(move || open(Duration::MAX).unwrap().add([name], "needle").unwrap());
        }
        drop(first);
    });
    assert_eq!(
        Index::open(folder.path())
            .unwrap()
            .count("needle")
            .unwrap()
            .value,
        8
    );
}

struct Kept(Mutex<Vec<String>>);

impl log::Log for Kept {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        self.0
            .lock()
            .unwrap()
            .push(format!("{} {}", record.level(), record.args()));
    }

    fn flush(&self) {}
}

#[test]
fn flushes_and_merges_are_logged() {
    static KEPT: Kept = Kept(Mutex::new(Vec::new()));
    log::set_logger(&KEPT).unwrap();
    log::set_max_level(log::LevelFilter::Info);
    let folder = tempfile::tempdir().unwrap();
    let index = Index::create(folder.path()).unwrap();
    for name in 0..4 {
        index.add([name], "banana").unwrap();
        index.flush().unwrap();
    }
    index.close().unwrap();

    let kept = KEPT.0.lock().unwrap();
    let said = |text: &str| {
        let start = format!("INFO {}: {text}", folder.path().display());
        kept.iter().filter(|line| line.starts_with(&start)).count()
    };
    assert_eq!(said("flushed 1 documents"), 4);
    assert_eq!(said("merged 4 segments with 24 bytes"), 1);
}
