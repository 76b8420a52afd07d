//! Recognising and unpacking compressed files.

use std::cell::Cell;
use std::io::{self, BufRead, ErrorKind, Read};
use std::path::Path;

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use liblzma::bufread::XzDecoder;

use super::{agrees, has_extension, read_head, rejoined};
use crate::input::warning::{WarningKind, Warnings};
use crate::input::web_names::without_query;
use crate::parse::{Cursor, Source};

const LONGEST_SIGNATURE: usize = 10;

/// How each block of BGZF starts, and the empty one that ends a file.
const BGZF_BLOCK: &[u8] = b"\x1f\x8b\x08\x04????????BC";
const BGZF_END: &[u8] = b"\x1f\x8b\x08\x04????????BC\x02\0\x1b\0";

/// An archive is any number of members, each of which has a decoder of its own.
trait Member<'a>: Read {
    /// What follows it.
    fn into_rest(self: Box<Self>) -> Cursor<'a>;
}

macro_rules! member {
    ($decoder:ty, $into_rest:ident) => {
        impl<'a> Member<'a> for $decoder {
            fn into_rest(self: Box<Self>) -> Cursor<'a> {
                self.$into_rest()
            }
        }
    };
}

member!(GzDecoder<Cursor<'a>>, into_inner);
member!(zstd::Decoder<'static, Cursor<'a>>, finish);
member!(XzDecoder<Cursor<'a>>, into_inner);
member!(BzDecoder<Cursor<'a>>, into_inner);

struct Archive {
    name: &'static str,
    extensions: &'static [&'static str],
    /// The ways in which a member can start.
    signatures: &'static [&'static [u8]],
    open: for<'a> fn(Cursor<'a>) -> io::Result<Box<dyn Member<'a> + 'a>>,
}

const ARCHIVES: [Archive; 4] = [
    Archive {
        name: "gzip",
        extensions: &["gz", "gzip", "bgz", "bgzf", "tgz"],
        signatures: &[b"\x1f\x8b\x08"],
        open: |packed| Ok(Box::new(GzDecoder::new(packed))),
    },
    Archive {
        name: "zstd",
        extensions: &["zst", "zstd", "tzst"],
        // The second is a skippable frame, if its first byte is from 0x50 to 0x5f.
        signatures: &[b"\x28\xb5\x2f\xfd", b"?\x2a\x4d\x18"],
        open: |packed| {
            let mut decoder = zstd::Decoder::with_buffer(packed)?.single_frame();
            // Large public dumps are made with `--long=31`.
            decoder.window_log_max(31)?;
            Ok(Box::new(decoder))
        },
    },
    Archive {
        name: "xz",
        extensions: &["xz", "txz"],
        signatures: &[b"\xfd7zXZ\0"],
        open: |packed| Ok(Box::new(XzDecoder::new(packed))),
    },
    Archive {
        name: "bzip2",
        extensions: &["bz2", "bzip2", "tbz2"],
        signatures: &[b"BZh?1AY&SY", b"BZh?\x17\x72\x45\x38\x50\x90"],
        open: |packed| Ok(Box::new(BzDecoder::new(packed))),
    },
];

impl Archive {
    fn by_extension(path: &Path) -> Option<&'static Self> {
        ARCHIVES
            .iter()
            .find(|it| has_extension(path, it.extensions))
    }

    /// The lengths of the signatures that `head` agrees with, as far as it goes.
    fn possible_signatures(&self, head: &[u8]) -> impl Iterator<Item = usize> {
        let is_skippable = head.first().is_none_or(|first| first >> 4 == 5);
        let fits = move |it: &&&[u8]| agrees(head, it) && (it[0] != b'?' || is_skippable);
        self.signatures.iter().filter(fits).map(|it| it.len())
    }

    fn is_signed(&self, head: &[u8]) -> bool {
        self.possible_signatures(head).any(|len| len <= head.len())
    }

    fn may_yet_be_signed(&self, head: &[u8]) -> bool {
        self.possible_signatures(head).any(|len| len > head.len())
    }
}

/// The name of the archive that starts with `head`.
pub fn kind_of(head: &[u8]) -> Option<&'static str> {
    let signed = ARCHIVES.iter().find(|archive| archive.is_signed(head));
    signed.map(|archive| archive.name)
}

/// What unpacking a file has shown.
#[derive(Default)]
pub struct Findings {
    pub is_packed: Cell<bool>,
    trailing_bytes: Cell<u64>,
    lacks_last_block: Cell<bool>,
}

impl Findings {
    pub fn warn(&self, name: &[u8], warnings: &mut Warnings) {
        if let count @ 1.. = self.trailing_bytes.get() {
            let detail = || format!("{count} byte{}", if count == 1 { "" } else { "s" });
            warnings.add(WarningKind::TrailingBytes, name, detail);
        }
        if self.lacks_last_block.get() {
            warnings.add(WarningKind::UnfinishedBgzf, name, String::new);
        }
    }
}

/// The file's name without the extension of an archive.
pub fn name_when_unpacked(path: &Path) -> &Path {
    let stem = Archive::by_extension(path).and(without_query(path).file_stem());
    stem.map_or(path, Path::new)
}

/// An archive is known by its first bytes, so pipes and misnamed files are unpacked too. A file
/// that is only named like one is taken as it is if it is empty or starts with text, as after a
/// browser has unpacked it. Otherwise it is damaged, and the decoder will say so.
pub fn unpack<'a>(file: Source<'a>, path: &Path, findings: &'a Findings) -> io::Result<Source<'a>> {
    let is_undecided = |head: &[u8]| ARCHIVES.iter().any(|it| it.may_yet_be_signed(head));
    let (head, rest) = read_head(file, is_undecided)?;
    let is_text = head.is_empty() || !is_undecided(&head) && is_text(&head);
    let signed = ARCHIVES.iter().find(|archive| archive.is_signed(&head));
    let archive = signed.or(Archive::by_extension(path).filter(|_| !is_text));

    let whole = rejoined(head, rest);
    let Some(archive) = archive else {
        return Ok(whole);
    };
    findings.is_packed.set(true);
    let mut unpacked = Unpacked {
        archive,
        member: None,
        is_in_bgzf: false,
        findings,
    };
    unpacked.open_member(Cursor::new(whole))?;
    Ok(Box::new(unpacked))
}

pub fn is_text(head: &[u8]) -> bool {
    let is_utf8 = str::from_utf8(head).map_or_else(|error| error.error_len().is_none(), |_| true);
    is_utf8 && !head.contains(&0)
}

/// Reads member after member.
struct Unpacked<'a> {
    archive: &'static Archive,
    member: Option<Box<dyn Member<'a> + 'a>>,
    /// Whether the last member was a block of BGZF, and not the one that ends it.
    is_in_bgzf: bool,
    findings: &'a Findings,
}

impl<'a> Unpacked<'a> {
    fn open_member(&mut self, mut packed: Cursor<'a>) -> io::Result<()> {
        let head = packed.ahead(BGZF_END.len())?;
        self.is_in_bgzf = agrees(head, BGZF_BLOCK) && !agrees(head, BGZF_END);
        self.member = Some((self.archive.open)(packed)?);
        Ok(())
    }

    /// Zeros and line endings may stand between members. Anything else ends the archive, as it does
    /// for `gzip`.
    fn go_on_at(&mut self, mut rest: Cursor<'a>) -> io::Result<()> {
        let mut padding = 0;
        loop {
            let bytes = rest.fill_buf()?.iter();
            match bytes.take_while(|byte| b"\0\r\n".contains(byte)).count() {
                0 => break,
                len => {
                    rest.consume(len);
                    padding += len as u64;
                }
            }
        }
        let head = rest.ahead(LONGEST_SIGNATURE)?;
        if !head.is_empty() && self.archive.possible_signatures(head).next().is_some() {
            return self.open_member(rest);
        }
        let others = io::copy(&mut rest, &mut io::sink())?;
        // Padding is a part of the xz format.
        let is_odd = others > 0 || self.archive.name != "xz";
        (self.findings.trailing_bytes).set(if is_odd { padding + others } else { 0 });
        self.findings.lacks_last_block.set(self.is_in_bgzf);
        Ok(())
    }

    fn read_members(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let len = member.read(buffer)?;
            if let Some(ended) = self.member.take_if(|_| len == 0 && !buffer.is_empty()) {
                self.go_on_at(ended.into_rest())?;
            } else {
                return Ok(len);
            }
        }
        Ok(0)
    }
}

impl Read for Unpacked<'_> {
    /// Puts the decoders' errors into words that say what is wrong with the file.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let name = self.archive.name;
        self.read_members(buffer)
            .map_err(|error| match error.kind() {
                _ if error.raw_os_error().is_some() => error,
                // zstd and liblzma say so only in words.
                _ if error.to_string().to_lowercase().contains("alloc") => io::Error::new(
                    ErrorKind::OutOfMemory,
                    format!("out of memory for the {name} window"),
                ),
                ErrorKind::UnexpectedEof => {
                    io::Error::other(format!("the {name} data is truncated"))
                }
                _ => io::Error::other(format!("the {name} data cannot be unpacked: {error}")),
            })
    }
}
