//! Files that hold a pattern on each line, or in each sequence.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::Format;
use super::formats::sequences_in;
use super::paths::{is_standard_input, name_of};
use super::source::{self, Content, Counted, Findings};
use crate::parse::Source;
use crate::{Error, Result};

/// The lines of a file, or for `-` of standard input, to be used as patterns.
///
/// The file is unpacked and decoded as one that is loaded would be. Lines end in LF or CRLF, or if
/// there is no LF at all, in CR. Blank lines at the end are left out. Any other stays, so that the
/// answers to the patterns are not shifted against the lines.
///
/// If the file is FASTA or FASTQ, by its extension or its content, each sequence is a pattern, in
/// upper case.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let file = tempfile::NamedTempFile::new()?;
/// std::fs::write(&file, "one\r\ntwo\r\n\r\n")?;
/// assert_eq!(sufdex::input::read_patterns(&file)?, [b"one", b"two"]);
/// # Ok(())
/// # }
/// ```
pub fn read_patterns(path: impl AsRef<Path>) -> Result<Vec<Vec<u8>>> {
    let path = path.as_ref();
    let text = read_text(path).map_err(|error| Error::unreadable(name_of(path), error))?;
    if let Some(sequences) = sequences_in(
        name_of(path),
        &text,
        Format::of_extension(path) == Format::Fasta,
    ) {
        return sequences;
    }
    let ending = if text.contains(&b'\n') { b'\n' } else { b'\r' };
    let lines = text.split(|&byte| byte == ending);
    let mut patterns =
        Vec::from_iter(lines.map(|it| it.strip_suffix(b"\r").unwrap_or(it).to_vec()));
    while patterns.pop_if(|last| last.is_empty()).is_some() {}
    Ok(patterns)
}

fn read_text(path: &Path) -> io::Result<Vec<u8>> {
    let file: Source = match is_standard_input(path) {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path)?),
    };
    let (findings, mut text) = (&Findings::default(), Vec::new());
    let bytes = source::unpack(
        Box::new(Counted::new(file, &Default::default(), &Default::default())),
        path,
        findings,
    )?;
    source::decode(bytes, None, Content::Text)?.read_to_end(&mut text)?;
    match source::foreign_packing(&text, path) {
        Some(kind) => Err(io::Error::other(format!(
            "it is {kind} data; unpack it first"
        ))),
        None => Ok(text),
    }
}
