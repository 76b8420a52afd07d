use super::*;

fn every_kind() -> impl Iterator<Item = Folding> {
    (1..8).chain(12..16).map(Folding)
}

#[test]
fn each_kind_makes_equal_what_it_says() {
    for (kinds, text, folded) in [
        ("case", "Straße İ ΣΑΣ ς É", "strasse i\u{307} σασ σ é"),
        ("accents", "É e\u{301} ﬁ Ａ ά Ёё ½", "E e fi A α Ее 1⁄2"),
        (
            "accents",
            "が ｶﾞ कि ø ≠",
            "か\u{3099} カ\u{3099} कि ø =\u{338}",
        ),
        ("space", "a \t\r\n\u{a0}b\u{2028}, c", "a b , c"),
        ("punctuation", "it’s “so”—a_b + $", "it s so a b + $"),
        ("all", " \u{301} Ǆ\0 .", " dz\0 "),
    ] {
        assert_eq!(
            kinds.parse::<Folding>().unwrap().apply(text),
            folded.as_bytes(),
            "{text}"
        );
    }
    assert_eq!(
        Folding::ALL.apply(b"A\xff \xc3 B\xe2\x82"),
        b"a\xff \xc3 b\xe2\x82"
    );
    for folding in every_kind() {
        assert_eq!(folding.to_string().parse::<Folding>().unwrap(), folding);
    }
    assert!(
        "case,accent"
            .parse::<Folding>()
            .unwrap_err()
            .to_string()
            .contains("\"accent\"")
    );
}

/// If this fails after an update of a crate, stored indexes would give wrong answers. Make
/// `unicode::fold` undo the change.
#[test]
fn every_character_folds_as_it_always_has() {
    let mut hash = crc32fast::Hasher::new();
    // The other planes have only ideographs that stay as they are, tags and private use.
    for character in '\0'..='\u{2ffff}' {
        for folding in [Folding::CASE, Folding::ACCENTS, Folding::ALL] {
            let folded = folding.apply(character.encode_utf8(&mut [0; 4]));
            assert!(folded.len() as u64 <= Folding::MOST_GROWTH * character.len_utf8() as u64);
            hash.update(&folded);
        }
    }
    assert_eq!(hash.finalize(), 1_962_131_776);
}

#[test]
fn any_part_of_a_fold_can_be_read() {
    let rng = &mut fastrand::Rng::with_seed(1);
    for folding in every_kind() {
        let text = crate::testing::spelled_text(rng, 900);
        let (whole, mut map, mut part) =
            (folding.apply(&text), OffsetMap::new(folding), Vec::new());
        for _ in 0..100 {
            let start = rng.usize(..whole.len() + 9);
            let end = start + rng.usize(..200);
            map.read(&text, start..end, &mut part);
            assert_eq!(part, whole[start.min(whole.len())..end.min(whole.len())]);
        }
    }
}
