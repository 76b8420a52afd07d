//! The cache on the local disk.

use std::fs;

use super::*;

fn files_in(folder: &Path) -> Vec<PathBuf> {
    Vec::from_iter(fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()))
}

#[test]
fn a_second_handle_asks_only_for_the_manifest_whatever_has_become_of_the_cache() {
    let rng = &mut Rng::with_seed(1);
    let text = support::prose(rng, 300_000);
    let ((folder, local), cache) = (
        support::index_of(&[&text], &Options::new()),
        tempfile::tempdir().unwrap(),
    );
    let (far, options) = (
        Counting::of(folder.path()),
        Options::new().cache_folder(cache.path()),
    );
    let expected = answers(&local, &text[..4], &text[..300]);
    for _ in 0..10 {
        assert!(answers(&far.open(&options), &text[..4], &text[..300]) == expected);
        far.take();
        assert!(answers(&far.open(&options), &text[..4], &text[..300]) == expected);
        assert_eq!(far.take(), (1, 1));
        for path in files_in(cache.path()) {
            let mut bytes = fs::read(&path).unwrap();
            let at = rng.usize(..bytes.len());
            match rng.u8(..3) {
                0 => bytes.truncate(at),
                1 => bytes[at] ^= 1,
                _ => {}
            }
            fs::write(path, bytes).unwrap();
        }
    }
}

#[test]
fn an_index_that_is_built_anew_gets_none_of_the_old_ones_pages() {
    let (folder, cache) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let path = &folder.path().join("index");
    for (text, count) in [("banana", 2), ("bahama", 0)] {
        let _ = fs::remove_dir_all(path);
        Index::create(path)
            .unwrap()
            .bulk_load([("a", text)])
            .unwrap();
        let remote = Counting::of(path).open(&Options::new().cache_folder(cache.path()));
        assert_eq!(remote.count("ana").unwrap().value, count);
    }
}

#[test]
fn handles_that_share_it_keep_it_within_its_size_and_leave_other_files() {
    const LIMIT: u64 = 200 << 10;
    let text = support::prose(&mut Rng::with_seed(2), 1 << 20);
    let ((folder, local), cache) = (
        support::index_of(&[&text], &Options::new()),
        tempfile::tempdir().unwrap(),
    );
    fs::write(cache.path().join("other"), "").unwrap();
    let options = Options::new().cache_folder(cache.path()).cache_bytes(LIMIT);
    std::thread::scope(|scope| {
        for share in text.chunks(1 << 18) {
            scope.spawn(|| {
                let remote = Counting::of(folder.path()).open(&options);
                for pattern in share.chunks(12).take(100) {
                    assert_eq!(
                        remote.count(pattern).unwrap().value,
                        local.count(pattern).unwrap().value
                    );
                }
            });
        }
    });
    let sizes = files_in(cache.path())
        .into_iter()
        .map(|it| it.metadata().unwrap().len());
    assert!((LIMIT / 4..=LIMIT).contains(&sizes.sum()));
    assert!(cache.path().join("other").exists());
}

#[test]
fn a_process_that_keeps_the_lock_holds_up_no_query() {
    let text = support::prose(&mut Rng::with_seed(3), 100_000);
    let (folder, local) = support::index_of(&[&text], &Options::new());
    let cache = tempfile::tempdir().unwrap();
    let held = File::create(cache.path().join("sufdex.usage")).unwrap();
    held.lock().unwrap();
    let options = Options::new().cache_folder(cache.path());
    let remote = Counting::of(folder.path()).open(&options);
    let agrees = |index| answers(index, &text[..4], &text[..300]);
    assert!(agrees(&remote) == agrees(&local));
    assert_eq!(files_in(cache.path()).len(), 1);

    held.unlock().unwrap();
    remote.clear_pool();
    agrees(&remote);
    assert!(files_in(cache.path()).len() > 1);
}

#[test]
fn making_room_gives_up_only_a_part_of_a_large_file() {
    const LIMIT: u64 = 200 << 10;
    let text = support::prose(&mut Rng::with_seed(2), 1 << 20);
    let (folder, _local) = support::index_of(&[&text], &Options::new());
    let cache = tempfile::tempdir().unwrap();
    let options = Options::new().cache_folder(cache.path()).cache_bytes(LIMIT);
    let remote = Counting::of(folder.path()).open(&options);
    let size_after = |piece: &[u8]| -> u64 {
        remote.count(&piece[..40]).unwrap();
        let files = files_in(cache.path()).into_iter();
        files.map(|it| it.metadata().unwrap().len()).sum()
    };
    let sizes = Vec::from_iter(text.chunks_exact(2000).map(size_after));
    let full = sizes.iter().position(|&it| it > LIMIT / 2).unwrap();
    let is_in_bounds = |it| (LIMIT / 2..=LIMIT).contains(it);
    assert!(sizes[full..].iter().all(is_in_bounds), "{sizes:?}");
    assert!(!sizes.is_sorted(), "nothing was evicted");
}
