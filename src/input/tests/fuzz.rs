//! Seeded edits of the inputs that are not text. Nothing may panic, or ask for memory without bound.

use super::{Format, InputOptions, Options, arrow, load, load_among, members, shards};
use crate::TokenWidth;
use crate::testing::{fuzz::for_seeds, mutate};

fn mutated(bytes: &[u8], rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..rng.usize(1..4) {
        let at = rng.usize(..bytes.len());
        mutate::in_place(&mut bytes, at, rng);
    }
    bytes
}

#[test]
fn tables_and_archives() {
    let codecs = [
        None,
        Some(arrow_ipc::CompressionType::LZ4_FRAME),
        Some(arrow_ipc::CompressionType::ZSTD),
    ];
    let tables = codecs.into_iter().flat_map(arrow::written);
    let inner = members::zip_of(&[("a.csv", b"text\na\n"), ("b", &[b'b'; 99])]);
    let archives = [members::tar_of(&[(&"n".repeat(200), &inner)]), inner];
    let files = Vec::from_iter(tables.chain(archives));
    let options = InputOptions::new()
        .format(Format::Records)
        .members(true)
        .keep(["*"]);
    for_seeds(0..20, |rng, outcomes| {
        for file in &files {
            let loaded = load("a", &mutated(file, rng), &options);
            outcomes[loaded.skipped.len().min(1)] += 1;
        }
    });
}

#[test]
fn the_index_of_an_array() {
    for_seeds(0..100, |rng, outcomes| {
        let files: [(_, &[u8]); 2] = [
            ("a.bin", &[1; 10]),
            ("a.idx", &mutated(&shards::megatron_index(8), rng)),
        ];
        let loaded = load_among(
            &files,
            "a.bin",
            &InputOptions::new(),
            Options::new().tokens(TokenWidth::U16),
        );
        let bytes: usize = loaded.documents.iter().map(|it| it.1.len()).sum();
        assert!(bytes >= 2 || !loaded.skipped.is_empty());
        outcomes[loaded.skipped.len().min(1)] += 1;
    });
}
