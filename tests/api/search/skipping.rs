//! A scan skips the text that lacks a literal, even if that is too common to be checked hit by hit.

use fastrand::Rng;
use sufdex::{Layout, Options, PageKind, SearchOptions};

use super::found;
use super::reference::{Reference, expected};
use super::support::{index_of, prose};

const REGEX: &str = r"0x[^ ,]{5}";

/// Prose with a few dense tables. The matches are lone, and some are far into their lines.
fn text_with_tables(rng: &mut Rng) -> Vec<u8> {
    let mut text = Vec::new();
    for _ in 0..rng.usize(..4) {
        let len = rng.usize(..40_000);
        let mut plain = prose(rng, len);
        if rng.u32(..6) == 0 {
            plain.retain(|&it| it != b'\n');
        }
        text.extend(plain);
        match rng.u32(..3) {
            0 => text.extend(b"0x 0x 0x\n".repeat(rng.usize(200..400))),
            1 => text.extend(b"0x, ".repeat(rng.usize(400..800))),
            _ => text.extend(b"0xfaded"),
        }
    }
    text
}

#[test]
fn it_loses_no_line_and_reads_less_than_all_the_text() {
    let search = SearchOptions::new().regex(true).build([REGEX]).unwrap();
    let reference = Reference::new(REGEX, false, false);
    for (seed, layout) in (0..).zip([Layout::Pat, Layout::Pat, Layout::compact()]) {
        let rng = &mut Rng::with_seed(seed);
        let texts = Vec::from_iter((0..30).map(|_| text_with_tables(rng)));
        let options = Options::new().layout(layout).compress_text(false);
        let (_folder, index) = index_of(&texts, &options);
        let mut right = Vec::new();
        for (number, text) in texts.iter().enumerate() {
            let name = number.to_string();
            right.extend(expected(
                name.as_bytes(),
                text,
                &reference,
                usize::MAX,
                (0, 0),
            ));
        }
        assert!(found(&index, &search) == right && right.len() > 5);

        if layout == Layout::Pat {
            index.clear_pool();
            let run = index.explain_search(&search).unwrap();
            assert!(
                run.plan.concat().contains("skip the text"),
                "{:?}",
                run.plan
            );
            let (read, all) = (
                run.io.pages_read_of(PageKind::Text),
                index.info().sections[0].pages,
            );
            assert!(3 * read < 2 * all, "{read} of {all}");
        }
    }
}
