//! Packed files.

use super::*;

#[test]
fn an_archive_that_is_cut_anywhere_is_reported_and_yields_only_whole_lines() {
    let text: String = (0..12).map(|n| format!("line {n} of it\n")).collect();
    for extension in ARCHIVES {
        let (file, packed) = (format!("a.{extension}"), pack(extension, text.as_bytes()));
        for len in 1..packed.len() {
            let loaded = load(
                &file,
                &packed[..len],
                &InputOptions::new().format(Format::Lines),
            );
            assert_eq!(loaded.skipped.len(), 1, "{file} cut at {len}");
            assert!(
                loaded.skipped[0].ends_with("data is truncated"),
                "{:?}",
                loaded.skipped
            );
            let mut pairs = loaded.documents.iter().zip(text.lines());
            assert!(pairs.all(|(document, line)| document.1 == line.as_bytes()));
        }
        let mut damaged = packed.clone();
        damaged[1] ^= 1;
        expect(load(&file, &damaged, &InputOptions::new()), &[], &[&file]);
        let raw = load(&file, &packed, &InputOptions::new().raw(true));
        expect(raw, &[(&file, &packed)], &[]);
    }
}

#[test]
fn files_are_taken_for_what_they_hold() {
    let plain = InputOptions::new();
    let padded = [pack("gz", b"text"), vec![0; 100_000]].concat();
    expect(load("a.gz", &padded, &plain), &[("a.gz", b"text")], &[]);
    expect(load("a.gz", b"text", &plain), &[("a.gz", b"text")], &[]);
    for odd in [
        &b""[..],
        b"BZh is a word",
        b"\xff",
        b"\xff\xfe\0\xd8 binary",
        b"\xff\xfe\x01\0\x02",
    ] {
        expect(load("a", odd, &plain), &[("a", odd)], &[]);
    }
    let cut = load("a", b"\xff\xfea\0\n\0b", &plain);
    expect(
        cut,
        &[],
        &["a:2: cannot read the rest of the file: the text is not valid UTF-16LE"],
    );
}

fn kinds(loaded: &Loaded) -> Vec<WarningKind> {
    loaded.warnings.iter().map(|it| it.kind).collect()
}

#[test]
fn what_follows_an_archive_is_left_out_with_a_warning() {
    for extension in ARCHIVES {
        let (file, packed) = (&format!("a.{extension}"), pack(extension, b"text"));
        for (trailer, detail) in [(&b"SIGNATURE"[..], "9 bytes"), (b"\0\0\0\0x", "5 bytes")] {
            let loaded = load(file, &[&packed, trailer].concat(), &InputOptions::new());
            assert_eq!(kinds(&loaded), [WarningKind::TrailingBytes]);
            assert_eq!(loaded.warnings[0].detail, detail);
            expect(loaded, &[(file, b"text")], &[]);
        }
        let loaded = load(
            file,
            &[&packed[..], &[0; 512], &packed].concat(),
            &InputOptions::new(),
        );
        assert_eq!(kinds(&loaded), []);
        expect(loaded, &[(file, b"texttext")], &[]);
        for len in 1..packed.len() {
            let loaded = load(
                file,
                &[&packed, &packed[..len]].concat(),
                &InputOptions::new(),
            );
            assert!(
                loaded.skipped[0].ends_with("data is truncated"),
                "{file}, {len}"
            );
        }
        expect(load(file, b"", &InputOptions::new()), &[(file, b"")], &[]);
    }
}

#[test]
fn any_skippable_frame_of_zstd_is_passed_over() {
    for first in 0x50..=0x5f {
        let frame = [first, 0x2a, 0x4d, 0x18, 3, 0, 0, 0, 1, 2, 3];
        let content = [
            &frame[..],
            &pack("zst", b"one"),
            &frame,
            &pack("zst", b"two"),
            &frame,
        ]
        .concat();
        let loaded = load("a", &content, &InputOptions::new());
        assert_eq!(kinds(&loaded), []);
        expect(loaded, &[("a", b"onetwo")], &[]);
    }
}

#[test]
fn bgzf_without_its_last_block_is_a_warning() {
    let block = |text: &[u8]| {
        let with_size = |size: u8| {
            let builder = flate2::GzBuilder::new().extra([b'B', b'C', 2, 0, size, 0]);
            let mut encoder = builder.write(Vec::new(), Default::default());
            encoder.write_all(text).unwrap();
            encoder.finish().unwrap()
        };
        with_size(with_size(0).len() as u8 - 1)
    };
    let (data, end) = (block(b">a\nAC\n"), block(b""));
    for (content, wanted) in [
        ([&data[..], &end], &[][..]),
        ([&end, &data], &[WarningKind::UnfinishedBgzf]),
    ] {
        let loaded = load("g.fa.bgzf", &content.concat(), &InputOptions::new());
        assert_eq!(kinds(&loaded), wanted);
        expect(loaded, &[("g.fa.bgzf:a", b"AC")], &[]);
    }
}

#[test]
fn packing_that_stays_is_a_warning_unless_it_is_meant() {
    let twice = pack("gz", &pack("gz", b"text"));
    for (file, content) in [
        ("a", &b"PK\x03\x04rest"[..]),
        ("a", b"\x04\x22\x4d\x18"),
        ("a.br", b"\x8b\0"),
        ("a", &twice),
    ] {
        assert_eq!(
            kinds(&load(file, content, &InputOptions::new())),
            [WarningKind::PackedBytes]
        );
        assert_eq!(
            kinds(&load(file, content, &InputOptions::new().raw(true))),
            []
        );
    }
    assert_eq!(kinds(&load("README.br", b"text", &InputOptions::new())), []);
}
