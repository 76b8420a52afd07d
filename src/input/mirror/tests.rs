//! Random histories of a folder, against a fresh load of it.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::Path;

use fastrand::Rng;

use super::*;
use crate::Options;
use crate::input::{Format, Inputs, WarningKind};
use crate::storage::simulated::{Fault, SimulatedDisk};
use crate::store::Mode;
use crate::testing::{memory_index, open_on};

type Contents = BTreeMap<Vec<u8>, (Vec<u8>, Vec<u8>)>;

fn contents(index: &Index) -> Contents {
    let documents = index.documents().map(Result::unwrap);
    let entry = |it: crate::Document| {
        (
            it.name().to_vec(),
            (it.read(..).unwrap().value, it.metadata().unwrap().value),
        )
    };
    documents.map(entry).collect()
}

fn loaded(folder: &Path, options: &InputOptions) -> Contents {
    let index = memory_index(&Options::new().background(false));
    let mut batch = index.batch().unwrap();
    Inputs::new([folder], options)
        .skip_bad(|_| ())
        .load(&mut batch)
        .unwrap();
    batch.commit().unwrap();
    contents(&index)
}

fn files_of(report: MirrorReport) -> [u64; 3] {
    [report.added, report.changed, report.removed]
}

/// Some records, of which the last may be cut anywhere. The next piece goes on from there.
fn random_records(rng: &mut Rng, format: Format) -> Vec<u8> {
    let mut record = |_| {
        let (id, text) = (
            rng.u8(..12),
            "ACGT"[..rng.usize(1..5)].repeat(rng.usize(..4)),
        );
        match format {
            Format::JsonLines => format!("{{\"id\": {id}, \"text\": \"{text}\"}}\n"),
            Format::Fasta => format!(">s{id}\n{text}\n"),
            _ => format!("{text}\r\n"),
        }
    };
    (0..4).map(&mut record).collect::<String>().into_bytes()
}

#[test]
fn any_history_of_files_ends_as_a_fresh_load_of_them() {
    let kinds = [
        InputOptions::new().format(Format::Files),
        InputOptions::new().format(Format::Lines),
        InputOptions::new().format(Format::JsonLines).keep(["id"]),
        InputOptions::new().format(Format::JsonLines).id_field("id"),
        InputOptions::new().format(Format::Fasta),
    ];
    for seed in 0..15 {
        println!("seed {seed}");
        let (rng, options) = (
            &mut Rng::with_seed(seed),
            &kinds[seed as usize % kinds.len()],
        );
        let (folder, format) = (tempfile::tempdir().unwrap(), options.format_for(false));
        let settings = Options::new()
            .page_size(1024)
            .fresh_limit([1, 3000, 1 << 20][rng.usize(..3)]);
        // So small a budget sends the plan's lists to temporary files.
        let settings = settings
            .memory_bytes([16 << 10, 16 << 20][rng.usize(..2)])
            .background(rng.bool());
        let mut disk = SimulatedDisk::default();
        let mut index = open_on(&disk, &settings, Mode::Create).unwrap();
        index.add("from elsewhere", "stays").unwrap();
        let mut unwritten: BTreeMap<_, Vec<u8>> = BTreeMap::new();

        for _ in 0..25 {
            for _ in 0..rng.usize(1..4) {
                let [path, other] =
                    [(); 2].map(|()| folder.path().join(["a", "b", "d/a", "d.e"][rng.usize(..4)]));
                fs::create_dir_all(folder.path().join("d")).unwrap();
                match rng.u32(..10) {
                    0 => drop((fs::remove_file(&path), unwritten.remove(&path))),
                    1 if path.exists() && path != other => {
                        fs::rename(&path, &other).unwrap();
                        let rest = unwritten.remove(&path).unwrap_or_default();
                        unwritten.insert(other, rest);
                    }
                    2 => {
                        fs::write(&path, random_records(rng, format)).unwrap();
                        unwritten.remove(&path);
                    }
                    3 if path.exists() => fs::write(&path, fs::read(&path).unwrap()).unwrap(),
                    4 => drop(
                        rng.choice(
                            contents(&index)
                                .keys()
                                .filter(|it| it[0] != b'f')
                                .collect::<Vec<_>>(),
                        )
                        .map(|it| index.remove(it)),
                    ),
                    _ => {
                        let rest = unwritten.entry(path.clone()).or_default();
                        rest.extend(random_records(rng, format));
                        let piece = Vec::from_iter(rest.drain(..rng.usize(..=rest.len())));
                        let file = fs::File::options().append(true).create(true).open(&path);
                        file.unwrap().write_all(&piece).unwrap();
                    }
                }
            }
            match rng.u32(..8) {
                0 => index.compact().unwrap(),
                1 => index.flush().unwrap(),
                2 => {
                    index.interrupt().unwrap();
                    disk = disk.after_kill();
                    index = open_on(&disk, &settings, Mode::Open).unwrap();
                }
                _ => {}
            }
            Mirror::new([folder.path()], options).run(&index).unwrap();
            let mut found = contents(&index);
            assert!(found.remove(&b"from elsewhere"[..]).is_some());
            let wanted = loaded(folder.path(), options);
            // Which of several records with one id comes back after a removal by hand is left open.
            match options.id_field {
                Some(_) => assert!(found.keys().eq(wanted.keys())),
                None => assert_eq!(found, wanted),
            }
            let again = Mirror::remembered().run(&index).unwrap();
            assert_eq!(
                (files_of(again), again.commit),
                ([0; 3], CommitReport::default())
            );
        }
        index.verify().unwrap();
    }
}

#[test]
fn of_two_records_with_one_id_the_later_files_stays_and_the_other_comes_back() {
    let (folder, index) = (tempfile::tempdir().unwrap(), memory_index(&Options::new()));
    let write = |name: &str, text: &str| {
        fs::write(
            folder.path().join(name),
            format!(r#"{{"id": "x", "text": "{text}"}}"#),
        )
        .unwrap()
    };
    let text_after_sync = || {
        Mirror::new([folder.path()], &InputOptions::new().id_field("id"))
            .run(&index)
            .unwrap();
        contents(&index).remove(&b"x"[..]).unwrap().0
    };
    write("1.jsonl", "monday");
    write("2.jsonl", "tuesday");
    assert_eq!(
        [text_after_sync(), text_after_sync(), text_after_sync()],
        [b"tuesday"; 3]
    );
    write("1.jsonl", "monday, edited");
    assert_eq!(text_after_sync(), b"tuesday");
    fs::remove_file(folder.path().join("2.jsonl")).unwrap();
    assert_eq!(text_after_sync(), b"monday, edited");
}

#[test]
fn a_file_that_grew_has_only_its_new_part_indexed_packed_or_not() {
    let gzip = |text: &[u8]| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        encoder.write_all(text).unwrap();
        encoder.finish().unwrap()
    };
    for pack in [&gzip as &dyn Fn(&[u8]) -> Vec<u8>, &<[u8]>::to_vec] {
        let (mut file, index) = (
            tempfile::NamedTempFile::new().unwrap(),
            memory_index(&Options::new()),
        );
        let mut mirror = Mirror::new([file.path()], &InputOptions::new().format(Format::Lines));
        let pieces = ["1\n2\n3\n", "4\nhalf", " a line\n", "6\n"].map(|piece| {
            file.write_all(&pack(piece.as_bytes())).unwrap();
            mirror.run(&index).unwrap().commit.text_bytes
        });
        assert_eq!(pieces, [3, 5, 11, 1]);
        assert_eq!(index.info().documents, 6);
    }
}

#[test]
fn a_crash_at_any_step_leaves_all_of_a_sync_or_none() {
    for fresh_limit in [1, 1 << 20] {
        let (folder, options) = (
            tempfile::tempdir().unwrap(),
            &InputOptions::new().format(Format::Lines),
        );
        let settings = &Options::new()
            .background(false)
            .threads(1)
            .fresh_limit(fresh_limit);
        let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
        let original = SimulatedDisk::default();
        ["gone", "grown", "edited"]
            .into_iter()
            .for_each(|name| write(name, "one\ntw"));
        let index = open_on(&original, settings, Mode::Create).unwrap();
        Mirror::new([folder.path()], options).run(&index).unwrap();
        let before = contents(&index);
        drop(index);
        fs::remove_file(folder.path().join("gone")).unwrap();
        [("grown", "one\ntwo\n3"), ("edited", "1"), ("new", "n")]
            .into_iter()
            .for_each(|it| write(it.0, it.1));
        let after = loaded(folder.path(), options);

        let mut outcomes = [0; 2];
        for step in 0.. {
            let disk = original.after_kill();
            let index = open_on(&disk, settings, Mode::Open).unwrap();
            disk.set_fault(Some(Fault::PowerCutAt(step)));
            let is_done = Mirror::remembered().run(&index).is_ok();
            let index = open_on(
                &disk.after_power_cut(&mut Rng::with_seed(step)),
                settings,
                Mode::Open,
            )
            .unwrap();
            let found = contents(&index);
            assert!(found == after || found == before && !is_done, "step {step}");
            outcomes[usize::from(found == after)] += 1;
            Mirror::remembered().run(&index).unwrap();
            assert!(contents(&index) == after, "step {step}");
            if is_done {
                break;
            }
        }
        assert!(outcomes[0] > 0 && outcomes[1] > 0);
    }
}

#[cfg(feature = "watch")]
#[test]
fn a_watch_follows_new_folders_renames_and_ignore_rules() {
    let (folder, index) = (tempfile::tempdir().unwrap(), memory_index(&Options::new()));
    let (root, options) = (&folder.path().join("root"), &InputOptions::new());
    let write = |name: &str, text: &str| {
        fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
        fs::write(root.join(name), text).unwrap();
    };
    write("a", "first");
    let mut watch = Mirror::new([root], options).watch();
    assert_eq!(watch.run(&index).unwrap().added, 1);
    // Were an event missed, this would end the wait for it.
    let canceller = crate::Canceller::new();
    let timer = canceller.clone();
    std::thread::spawn(move || {
        (
            std::thread::sleep(std::time::Duration::from_secs(120)),
            timer.cancel(),
        )
    });
    let steps: [&dyn Fn(); 8] = [
        &|| write("new/deep/b", "second"),
        &|| fs::rename(root.join("new"), root.join("moved")).unwrap(),
        &|| write("moved/deep/b", "edited after the move"),
        &|| write(".ignore", "deep/"),
        &|| write(".ignore", ""),
        &|| (0..12_000).for_each(|n| write(&format!("many/{}", n % 300), &n.to_string())),
        &|| {
            fs::remove_dir_all(root).unwrap();
            write("again/c", "third");
        },
        &|| write("again/c", "edited in the new folder"),
    ];
    for step in steps {
        step();
        while contents(&index) != loaded(root, options) {
            canceller.run(|| watch.wait(&index)).unwrap();
            watch.run(&index).unwrap();
        }
    }
}

#[test]
fn a_new_file_whose_ids_are_taken_is_added_once_with_a_warning() {
    let (folder, index) = (tempfile::tempdir().unwrap(), memory_index(&Options::new()));
    let sync = || {
        let mut warnings = Vec::new();
        let report = Mirror::new([folder.path()], &InputOptions::new().id_field("id"))
            .on_warning(|it| warnings.push(it.kind))
            .run(&index);
        (files_of(report.unwrap()), warnings)
    };
    let record = r#"{"id": "x", "text": "a"}"#;
    fs::write(folder.path().join("2.jsonl"), record).unwrap();
    assert_eq!(sync(), ([1, 0, 0], vec![]));
    for name in ["1.jsonl", "3.jsonl"] {
        fs::write(folder.path().join(name), record).unwrap();
        assert_eq!(sync(), ([1, 0, 0], vec![WarningKind::RepeatedId]), "{name}");
        assert_eq!(sync(), ([0; 3], vec![]), "{name}");
    }
}

#[test]
fn a_cancelled_dry_run_calls_no_file_changed() {
    let (folder, index) = (tempfile::tempdir().unwrap(), memory_index(&Options::new()));
    let (file, options) = (folder.path().join("a"), &InputOptions::new());
    fs::write(&file, "text ".repeat(1 << 20)).unwrap();
    Mirror::new([folder.path()], options).run(&index).unwrap();
    // Only its content can now tell that it is the same.
    let touched = fs::File::open(&file).unwrap();
    touched.set_modified(std::time::UNIX_EPOCH).unwrap();
    for delay in 0..40 {
        let canceller = crate::Canceller::new();
        let mut mirror = Mirror::new([folder.path()], options);
        let report = std::thread::scope(|scope| {
            scope.spawn(|| {
                std::thread::sleep(std::time::Duration::from_micros(100 * delay));
                canceller.cancel();
            });
            canceller.run(|| mirror.dry_run(&index))
        });
        assert!(matches!(
            report.map(files_of),
            Ok([0, 0, 0]) | Err(Error::Cancelled)
        ));
    }
}

#[cfg(feature = "watch")]
#[test]
fn a_watch_goes_on_without_a_cut_archive_and_takes_it_once_it_is_whole() {
    let (folder, index) = (tempfile::tempdir().unwrap(), memory_index(&Options::new()));
    let (root, options) = (folder.path(), &InputOptions::new());
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packed.write_all(b"packed text").unwrap();
    let packed = packed.finish().unwrap();
    fs::write(root.join("a.gz"), &packed[..packed.len() - 6]).unwrap();
    fs::write(root.join("b"), "plain text").unwrap();

    let mut skipped = Vec::new();
    let mirror = Mirror::new([root], options).on_skip(|it| skipped.push(it.to_string()));
    let mut watch = mirror.watch();
    assert_eq!(files_of(watch.run(&index).unwrap()), [1, 0, 0]);
    for (name, content, texts) in [("c", &b"more text"[..], 2), ("a.gz", &packed, 3)] {
        fs::write(root.join(name), content).unwrap();
        while index.count("text").unwrap().value < texts {
            watch.wait(&index).unwrap();
            watch.run(&index).unwrap();
        }
    }
    drop(watch);
    assert!(skipped[0].contains("a.gz"), "{skipped:?}");
    assert!(contents(&index) == loaded(root, options));
}

#[test]
fn a_file_that_becomes_a_folder_before_it_is_read_counts_as_gone() {
    let (folder, index) = (tempfile::tempdir().unwrap(), memory_index(&Options::new()));
    let (root, options) = (folder.path(), &InputOptions::new());
    for name in ["a", "b"] {
        fs::write(root.join(name), "text").unwrap();
    }
    let mut mirror = Mirror::new([root], options);
    let plan = mirror.plan(&index, &mut Look::default()).unwrap();
    fs::remove_file(root.join("a")).unwrap();
    fs::create_dir(root.join("a")).unwrap();
    apply::apply(plan, &mut mirror, &index, None).unwrap();
    assert!(contents(&index) == loaded(root, options));
}
