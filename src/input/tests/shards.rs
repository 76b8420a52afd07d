//! Arrays of tokens, as training tools write them.

use super::*;
use crate::TokenWidth;

fn narrow(ids: &[u16]) -> Vec<u8> {
    ids.iter().flat_map(|it| it.to_le_bytes()).collect()
}

fn load_shards(files: &[(&str, &[u8])], options: &InputOptions) -> Loaded {
    load_among(files, "d", options, Options::new().tokens(TokenWidth::U16))
}

#[track_caller]
fn expect_ids(loaded: Loaded, wanted: &[&[u16]]) {
    assert_eq!((loaded.kinds(), loaded.skipped), (vec![], vec![]));
    let stored = |ids: &&[u16]| Vec::from_iter(ids.iter().flat_map(|it| it.to_be_bytes()));
    let found = Vec::from_iter(loaded.documents.into_iter().map(|it| it.1));
    assert_eq!(found, Vec::from_iter(wanted.iter().map(stored)));
}

/// For sequences of 2, 1 and 2 tokens, of which the first two are one document.
pub fn megatron_index(dtype: u8) -> Vec<u8> {
    let longs = |numbers: &[u64]| Vec::from_iter(numbers.iter().flat_map(|it| it.to_le_bytes()));
    let lengths = [2u32, 1, 2].map(u32::to_le_bytes).concat();
    let parts = [
        b"MMIDIDX\0\0".to_vec(),
        longs(&[1]),
        vec![dtype],
        longs(&[3, 3]),
        lengths,
        longs(&[0, 4, 6]),
        longs(&[0, 2, 3]),
    ];
    parts.concat()
}

#[test]
fn the_file_beside_an_array_gives_its_documents() {
    let ids = [1, 2, 3, 4, 5];
    let (array, wide) = (
        &narrow(&ids),
        &ids.map(|it| i32::from(it).to_le_bytes()).concat(),
    );
    let cases: [[(_, &[u8]); 2]; 4] = [
        [("d/a.bin", array), ("d/a.idx", &megatron_index(8))],
        [("d/a.bin", wide), ("d/a.idx", &megatron_index(4))],
        [
            ("d/a.ds", array),
            ("d/a.ds.index", &[3u64, 5].map(u64::to_le_bytes).concat()),
        ],
        [
            ("d/a.npy", array),
            ("d/a.csv.gz", &pack("gz", b"0,3,x,y,1\n3,5,z,y,2\n")),
        ],
    ];
    for files in cases {
        expect_ids(
            load_shards(&files, &InputOptions::new()),
            &[&[1, 2, 3], &[4, 5]],
        );
    }
}

#[test]
fn an_index_that_is_cut_or_does_not_fit_is_refused() {
    let (array, index) = (narrow(&[1, 2, 3, 4, 5]), megatron_index(8));
    let cut = (0..index.len()).map(|len| (&array[..], &index[..len]));
    let longer = narrow(&[1; 6]);
    for (array, index) in cut.chain([(&array[..8], &index[..]), (&longer, &index)]) {
        let loaded = load_shards(
            &[("d/a.bin", array), ("d/a.idx", index)],
            &InputOptions::new(),
        );
        assert_eq!(loaded.skipped.len(), 1, "{}", index.len());
    }
}

#[test]
fn headers_and_padding_are_no_tokens() {
    let mut file = [20_240_520u32, 1, 8].map(u32::to_le_bytes).concat();
    file.resize(1024, 0);
    file.extend(narrow(&[9, 1, 2, 9, 9, 9, 3, 9]));
    expect_ids(
        load_shards(&[("d/a.bin", &file)], &InputOptions::new().separator(9)),
        &[&[1, 2], &[3]],
    );
}

#[test]
fn a_wrong_width_or_separator_gets_a_warning() {
    let wide = Vec::from_iter((300..340u32).flat_map(u32::to_le_bytes));
    assert_eq!(
        load_shards(&[("d/a", &wide)], &InputOptions::new()).kinds(),
        [WarningKind::TokenWidth]
    );
    let loaded = load_shards(
        &[("d/a", &narrow(&[1, 2]))],
        &InputOptions::new().separator(9),
    );
    assert_eq!(loaded.kinds(), [WarningKind::NoSeparator]);
}
