//! Knowing the kinds of packed file that sufdex cannot unpack, so as to warn of them.

use std::path::Path;

use super::{agrees, has_extension, unpack};

const SIGNATURES: [(&str, &[u8]); 14] = [
    ("zip", b"PK\x03\x04"),
    ("7z", b"7z\xbc\xaf\x27\x1c"),
    ("lz4", b"\x04\x22\x4d\x18"),
    ("lz4", b"\x02\x21\x4c\x18"),
    ("rar", b"Rar!\x1a\x07"),
    ("lzip", b"LZIP\x01"),
    ("lzop", b"\x89LZO\0"),
    ("compress", b"\x1f\x9d\x90"),
    ("Snappy", b"\xff\x06\0\0sNaPpY"),
    ("cab", b"MSCF\0\0\0\0"),
    ("Arrow", b"ARROW1\0\0"),
    ("Avro", b"Obj\x01"),
    ("BAM", b"BAM\x01"),
    ("CRAM", b"CRAM\x03"),
];

/// These have no signature to speak of.
const EXTENSIONS: [(&str, &str); 5] = [
    ("Brotli", "br"),
    ("lzma", "lzma"),
    ("Snappy", "snappy"),
    ("ORC", "orc"),
    ("Arrow", "arrow"),
];

/// The kind of packing that is left in a file whose unpacked bytes start with `head`.
pub fn foreign_packing(head: &[u8], path: &Path) -> Option<&'static str> {
    let mut signatures = SIGNATURES.into_iter();
    let signed = signatures.find(|(_, it)| head.len() >= it.len() && agrees(head, it));
    let named = || {
        let found = EXTENSIONS
            .into_iter()
            .find(|it| has_extension(path, &[it.1]));
        found.filter(|_| !unpack::is_text(head)).map(|it| it.0)
    };
    // Only the outermost archive is unpacked.
    (signed.map(|it| it.0))
        .or_else(|| unpack::kind_of(head))
        .or_else(named)
}
