//! Knowing tar and zip files, and the kinds of packed file that sufdex cannot unpack.

use std::path::Path;

use super::{agrees, has_extension, unpack};

const SIGNATURES: [(&str, &[u8]); 13] = [
    ("7z", b"7z\xbc\xaf\x27\x1c"),
    ("lz4", b"\x04\x22\x4d\x18"),
    ("lz4", b"\x02\x21\x4c\x18"),
    ("rar", b"Rar!\x1a\x07"),
    ("lzip", b"LZIP\x01"),
    ("lzop", b"\x89LZO\0"),
    ("compress", b"\x1f\x9d\x90"),
    ("Snappy", b"\xff\x06\0\0sNaPpY"),
    ("cab", b"MSCF\0\0\0\0"),
    ("Feather 1", b"FEA1\0\0\0\0"),
    ("Avro", b"Obj\x01"),
    ("BAM", b"BAM\x01"),
    ("CRAM", b"CRAM\x03"),
];

/// These have no signature to speak of.
const EXTENSIONS: [(&str, &str); 4] = [
    ("Brotli", "br"),
    ("lzma", "lzma"),
    ("Snappy", "snappy"),
    ("ORC", "orc"),
];

/// A file that has other files as its members.
#[derive(Clone, Copy, PartialEq)]
pub enum Bundle {
    Tar,
    Zip,
}

impl Bundle {
    /// So much of a file's start is needed to know it.
    pub const HEAD_BYTES: usize = 262;

    pub fn of(head: &[u8], path: &Path) -> Option<Self> {
        // The oldest form of tar has no signature, and nor has an empty file of any form.
        let is_named_tar = has_extension(unpack::name_when_unpacked(path), &["tar"])
            || has_extension(path, &["tgz"]);
        if head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06") {
            Some(Self::Zip)
        } else if head.contains(&0)
            && (is_named_tar || head.get(257..Self::HEAD_BYTES) == Some(b"ustar"))
        {
            Some(Self::Tar)
        } else {
            None
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Tar => "tar",
            Self::Zip => "zip",
        }
    }
}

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
        .or_else(|| Bundle::of(head, path).map(Bundle::name))
        .or_else(named)
}
