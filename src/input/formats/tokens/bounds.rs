//! The files that Megatron, datatrove and Dolma put beside an array, to say where its documents end.

use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use bytes::Bytes;

use super::shape::Shape;
use crate::input::source::{self, Findings, whole};
use crate::parse::{Fault, Parsed, Source, malformed};
use crate::storage::{Spool, Workspace};

pub const MEGATRON_START: &[u8] = b"MMIDIDX\0\0";

/// A row of Dolma's starts with two numbers.
const MOST_ROW_BYTES: u64 = 64;

pub struct Bounds {
    /// The number of tokens before each document's end, as `u64`.
    ends: Bytes,
    pub len: u64,
    /// How the numbers are stored, unless the array has a header.
    pub shape: Option<Shape>,
}

/// Ends, which must not go back.
struct Ends {
    spool: Spool,
    last: u64,
}

impl Ends {
    fn push(&mut self, end: u64) -> Parsed<()> {
        if end < self.last {
            return malformed("its documents are out of order");
        }
        if end > self.last {
            self.spool.push(&end.to_le_bytes())?;
        }
        self.last = end;
        Ok(())
    }
}

type Reader = fn(&mut dyn Read, &mut Ends, &Workspace) -> Parsed<Option<Shape>>;

impl Bounds {
    /// For an array of so many `bytes`. `open` gives `None` for a file that is not there.
    pub fn beside(
        array: &Path,
        bytes: u64,
        open: impl FnOnce(&Path) -> io::Result<Option<Source<'static>>>,
        workspace: &Workspace,
    ) -> Parsed<Option<Self>> {
        let (extension, read): (_, Reader) = match array.extension().and_then(|it| it.to_str()) {
            Some("bin") => ("idx", read_megatron),
            Some("ds") => ("ds.index", read_datatrove),
            Some("npy") => ("csv.gz", read_dolma),
            _ => return Ok(None),
        };
        let (path, findings) = (array.with_extension(extension), Findings::default());
        let mut ends = Ends {
            spool: workspace.spool(),
            last: 0,
        };
        let shape = (|| {
            let Some(file) = open(&path)? else {
                return Ok(None);
            };
            let mut file = if extension.ends_with(".gz") {
                source::unpack(file, &path, &findings)?
            } else {
                file
            };
            read(&mut file, &mut ends, workspace).map(Some)
        })();
        let cause = match shape {
            Ok(None) => return Ok(None),
            Ok(Some(stated)) => {
                let fitting = [2, 4, 8]
                    .into_iter()
                    .find(|&it| ends.last.checked_mul(it) == Some(bytes));
                return Ok(Some(Self {
                    shape: stated.or(fitting.map(|it| Shape::bare(it as usize))),
                    len: ends.last,
                    ends: ends.spool.into_bytes()?,
                }));
            }
            Err(Fault::Malformed(cause)) => cause,
            Err(Fault::Unreadable(error)) => error.to_string(),
            Err(fault) => return Err(fault),
        };
        malformed(format!(
            "the .{extension} file beside it cannot be read: {cause}"
        ))
    }

    /// The end of the document that has the token at this offset. Offsets must not go back.
    pub fn end_after(&mut self, offset: u64) -> u64 {
        while let Some(end) = self.ends.first_chunk().map(|it| u64::from_le_bytes(*it)) {
            if end > offset {
                return end;
            }
            self.ends = self.ends.slice(8..);
        }
        self.len
    }
}

/// After a header come the lengths of the sequences, their offsets, and each document's first sequence.
fn read_megatron(
    file: &mut dyn Read,
    ends: &mut Ends,
    workspace: &Workspace,
) -> Parsed<Option<Shape>> {
    let bytes = whole::copied(file, workspace)?;
    let parts = (|| {
        let (_version, rest) = bytes
            .strip_prefix(MEGATRON_START)?
            .split_first_chunk::<8>()?;
        let (&dtype, rest) = rest.split_first()?;
        let (sequences, rest) = rest.split_first_chunk()?;
        let sequences = usize::try_from(u64::from_le_bytes(*sequences)).ok()?;
        // In fairseq's form, which has no count of documents, each sequence is one.
        let (documents, rest) = match rest.len() == sequences.checked_mul(12)? {
            true => (0, rest),
            false => rest
                .split_first_chunk()
                .map(|it| (u64::from_le_bytes(*it.0), it.1))?,
        };
        let (lengths, rest) = rest.split_at_checked(4 * sequences)?;
        // The first offset is 0. That tells fairseq's form from the other one cut short.
        if rest.iter().take(8).any(|&it| it != 0) {
            return None;
        }
        let firsts = rest
            .get(8 * sequences..)?
            .as_chunks()
            .0
            .get(..documents.try_into().ok()?)?;
        Some((dtype, lengths.as_chunks().0, firsts))
    })();
    let Some((dtype, lengths, firsts)) = parts else {
        return malformed("it is not an index of Megatron, or is cut short");
    };
    let (mut firsts, mut end) = (
        firsts.iter().map(|it| u64::from_le_bytes(*it)).peekable(),
        0,
    );
    let has_documents = firsts.peek().is_some();
    for (length, number) in lengths.iter().zip(0..) {
        let mut starts_document = !has_documents;
        while firsts.next_if(|&it| it <= number).is_some() {
            starts_document = true;
        }
        if starts_document {
            ends.push(end)?;
        }
        end += u64::from(u32::from_le_bytes(*length));
    }
    ends.push(end)?;
    let mut shape = Shape::bare(match dtype {
        1 | 2 => 1,
        3 | 8 => 2,
        4 | 9 => 4,
        5 | 10 => 8,
        _ => {
            return malformed(format!(
                "its dtype has the code {dtype}, which is no integer"
            ));
        }
    });
    shape.is_signed = (2..=5).contains(&dtype);
    Ok(Some(shape))
}

fn read_datatrove(
    file: &mut dyn Read,
    ends: &mut Ends,
    workspace: &Workspace,
) -> Parsed<Option<Shape>> {
    let bytes = whole::copied(file, workspace)?;
    let (numbers, []) = bytes.as_chunks() else {
        return malformed("it is cut short");
    };
    numbers
        .iter()
        .try_for_each(|it| ends.push(u64::from_le_bytes(*it)))?;
    Ok(None)
}

/// Each row has a document's start and end, and then its id and where it came from.
fn read_dolma(file: &mut dyn Read, ends: &mut Ends, _: &Workspace) -> Parsed<Option<Shape>> {
    let (mut file, mut row) = (BufReader::new(file), Vec::new());
    while (&mut file)
        .take(MOST_ROW_BYTES)
        .read_until(b'\n', &mut row)?
        > 0
    {
        let end = row
            .split(|&it| it == b',')
            .nth(1)
            .and_then(|it| str::from_utf8(it).ok()?.trim().parse().ok());
        ends.push(end.map_or_else(
            || malformed("a row does not start with a document's start and end"),
            Ok,
        )?)?;
        if !row.ends_with(b"\n") {
            file.skip_until(b'\n')?;
        }
        row.clear();
    }
    Ok(None)
}
