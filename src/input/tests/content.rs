//! Files whose names do not say what they are.

use super::*;

#[test]
fn records_go_by_the_content_and_auto_warns() {
    let cases: [(&[u8], _, &[u8]); 4] = [
        (
            b"{\"text\": \"a\\nb\"}\n{\"text\": \"a\\nb\"}\n",
            "part-00000:1",
            b"a\nb",
        ),
        (
            b"// made by a script\n[{\"text\": \"c\"}]",
            "part-00000:1",
            b"c",
        ),
        (
            b">s one\nACGTACGTAC\nacgtacgtac\n",
            "part-00000:s",
            b"ACGTACGTACACGTACGTAC",
        ),
        (
            b"@r\nACGTACGTAC\n+\nIIIIIIIIII\n",
            "part-00000:r",
            b"ACGTACGTAC",
        ),
    ];
    for (file, name, text) in cases {
        for bytes in [file.to_vec(), pack("gz", file)] {
            let split = load(
                "part-00000",
                &bytes,
                &InputOptions::new().format(Format::Records),
            );
            assert_eq!(split.documents[0], (name.to_owned(), text.to_vec()));
            let whole = load("part-00000", &bytes, &InputOptions::new());
            assert_eq!(whole.kinds(), [WarningKind::RecordsAsFiles]);
            expect(whole, &[("part-00000", file)], &[]);
        }
    }
}

#[test]
fn prose_and_code_that_start_like_records_stay_whole() {
    let files: [&[u8]; 4] = [
        b"> Did you say so?\nYes, I did.\n",
        b"@echo off\ndir\n",
        b"[section]\nkey = 1\n",
        b"{ echo a; }\n",
    ];
    for file in files {
        let loaded = load("a", file, &InputOptions::new().format(Format::Records));
        assert_eq!(loaded.kinds(), []);
        expect(loaded, &[("a", file)], &[]);
    }
}

#[test]
fn files_that_are_not_what_they_seem_are_named_for_what_they_are() {
    let pointer = b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n";
    for name in ["a.parquet", "a.jsonl"] {
        let loaded = load(name, pointer, &InputOptions::new());
        assert!(
            loaded.skipped[0].contains("Git LFS pointer"),
            "{:?}",
            loaded.skipped
        );
    }
    let cases: [(_, &[u8], _); 3] = [
        ("a.txt", pointer, WarningKind::LfsPointer),
        (
            "a.warc.gz",
            &pack("gz", b"WARC/1.0\r\nWARC-Type: warcinfo\r\n"),
            WarningKind::WebArchive,
        ),
        ("a.npy", b"\x93NUMPY\x01\0", WarningKind::TokensAsText),
    ];
    for (name, file, kind) in cases {
        assert_eq!(load(name, file, &InputOptions::new()).kinds(), [kind]);
        assert_eq!(load(name, file, &InputOptions::new().raw(true)).kinds(), []);
    }
}
