//! Recognising and unpacking compressed files.

use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};
use std::path::Path;

use flate2::bufread::GzDecoder;

use super::{has_extension, read_head};
use crate::parse::Source;

type Packed<'a> = BufReader<Source<'a>>;

struct Archive {
    name: &'static str,
    extensions: &'static [&'static str],
    /// The ways in which a file can start. A question mark stands for any byte.
    signatures: &'static [&'static [u8]],
    open: fn(Packed) -> io::Result<Source>,
}

const ARCHIVES: [Archive; 4] = [
    Archive {
        name: "gzip",
        extensions: &["gz", "gzip", "bgz"],
        signatures: &[b"\x1f\x8b\x08"],
        open: |packed| Ok(Box::new(GzipMembers(Some(GzDecoder::new(packed))))),
    },
    Archive {
        name: "zstd",
        extensions: &["zst", "zstd"],
        // pzstd starts with a skippable frame of four bytes.
        signatures: &[b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18\x04\0\0\0"],
        open: |packed| {
            let mut decoder = zstd::Decoder::with_buffer(packed)?;
            // Large public dumps are made with `--long=31`.
            decoder.window_log_max(31)?;
            Ok(Box::new(decoder))
        },
    },
    Archive {
        name: "xz",
        extensions: &["xz"],
        signatures: &[b"\xfd7zXZ\0"],
        open: |packed| {
            Ok(Box::new(liblzma::bufread::XzDecoder::new_multi_decoder(
                packed,
            )))
        },
    },
    Archive {
        name: "bzip2",
        extensions: &["bz2", "bzip2"],
        signatures: &[b"BZh?1AY&SY", b"BZh?\x17\x72\x45\x38\x50\x90"],
        open: |packed| Ok(Box::new(bzip2::bufread::MultiBzDecoder::new(packed))),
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
        let agrees = |(&wanted, &byte): (&u8, &u8)| wanted == b'?' || wanted == byte;
        let signatures = self.signatures.iter();
        let possible = signatures.filter(move |signature| signature.iter().zip(head).all(agrees));
        possible.map(|signature| signature.len())
    }

    fn is_signed(&self, head: &[u8]) -> bool {
        self.possible_signatures(head).any(|len| len <= head.len())
    }

    fn may_yet_be_signed(&self, head: &[u8]) -> bool {
        self.possible_signatures(head).any(|len| len > head.len())
    }
}

/// The file's name without the extension of an archive.
pub fn name_when_unpacked(path: &Path) -> &Path {
    let stem = Archive::by_extension(path).and(path.file_stem());
    stem.map_or(path, Path::new)
}

/// An archive is known by its first bytes, so pipes and misnamed files are unpacked too. A file
/// that is only named like one is taken as it is if it starts with text, as after a browser has
/// unpacked it. Otherwise it is damaged, and the decoder will say so.
pub fn unpack<'a>(file: Source<'a>, path: &Path) -> io::Result<Source<'a>> {
    let is_undecided = |head: &[u8]| ARCHIVES.iter().any(|it| it.may_yet_be_signed(head));
    let (head, rest) = read_head(file, is_undecided)?;
    let is_text = !is_undecided(&head) && is_text(&head);
    let signed = ARCHIVES.iter().find(|archive| archive.is_signed(&head));
    let archive = signed.or(Archive::by_extension(path).filter(|_| !is_text));

    let whole: Source = Box::new(Cursor::new(head).chain(rest));
    let Some(archive) = archive else {
        return Ok(whole);
    };
    Ok(Box::new(Unpacked {
        decoder: (archive.open)(BufReader::with_capacity(64 << 10, whole))?,
        name: archive.name,
    }))
}

fn is_text(head: &[u8]) -> bool {
    let is_utf8 = str::from_utf8(head).map_or_else(|error| error.error_len().is_none(), |_| true);
    is_utf8 && !head.contains(&0)
}

/// Puts the decoders' errors into words that say what is wrong with the file.
struct Unpacked<'a> {
    decoder: Source<'a>,
    name: &'static str,
}

impl Read for Unpacked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let name = self.name;
        self.decoder
            .read(buffer)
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

/// Reads member after member, and takes zeros and line endings after one for padding.
struct GzipMembers<'a>(Option<GzDecoder<Packed<'a>>>);

impl Read for GzipMembers<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let len = member.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let has_more = skip_padding(member.get_mut())?;
            let finished = self.0.take().filter(|_| has_more);
            self.0 = finished.map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Returns whether anything follows it.
fn skip_padding(packed: &mut Packed) -> io::Result<bool> {
    loop {
        let bytes = packed.fill_buf()?;
        match bytes
            .iter()
            .take_while(|byte| b"\0\r\n".contains(byte))
            .count()
        {
            0 => return Ok(!bytes.is_empty()),
            len => packed.consume(len),
        }
    }
}
