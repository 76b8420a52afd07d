//! The lines that hold a pattern.

use std::ops::Range;

use super::document::Stored;
use super::hits::Hits;
use super::positions::Order;
use super::results::Cursor;
use super::{Document, Hit, Results};
use crate::pager::Meter;
use crate::scan::count_newlines;
use crate::segment::TextReader;
use crate::{Error, Index, Result};

/// A line that holds a pattern. Lines end at `\n`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Line {
    /// The document that holds it.
    pub document: Document,
    /// Its number in the document, from 1.
    pub number: u64,
    /// Where in the document the line starts, in bytes from 0.
    pub offset: u64,
    /// Where in the document the line's first hit starts.
    pub hit_offset: u64,
    /// Its bytes, without the `\n`.
    pub text: Vec<u8>,
}

impl Index {
    /// Each line that holds `pattern`, once, in the order of [`Self::documents`] and then by
    /// number. The pattern must not hold a `\n`.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("list", "apple\nbanana\ncherry\n")])?;
    /// let lines = index.search("an")?.collect::<Result<Vec<_>, _>>()?;
    /// assert_eq!(lines.len(), 1);
    /// assert_eq!((lines[0].number, &lines[0].text[..]), (2, &b"banana"[..]));
    /// # Ok(())
    /// # }
    /// ```
    pub fn search(&self, pattern: impl AsRef<[u8]>) -> Result<Results<Line>> {
        Lines::new(self, pattern.as_ref()).map(|lines| Results::new(self, lines))
    }
}

pub(super) struct Lines {
    hits: Hits,
    reader: TextReader,
    /// The document and number of the last line, and the offset at which it ends.
    last: Option<(Document, u64, u64)>,
}

impl Lines {
    pub fn new(index: &Index, pattern: &[u8]) -> Result<Self> {
        if pattern.contains(&b'\n') {
            let cause = "the pattern holds a newline, which no line can; count and locate take it";
            return Err(Error::InvalidArgument(cause.to_owned()));
        }
        Ok(Self {
            hits: Hits::new(index, pattern, Order::Ascending)?,
            reader: TextReader::default(),
            last: None,
        })
    }
}

impl Cursor for Lines {
    type Item = Line;

    fn next(&mut self, meter: &mut Meter) -> Result<Option<Line>> {
        while let Some(Hit { document, offset }) = self.hits.next(meter)? {
            let last = self.last.as_ref().filter(|last| last.0.is(&document));
            let (last_number, last_end) = last.map_or((1, 0), |last| (last.1, last.2));
            if offset < last_end {
                continue;
            }
            if last.is_none() {
                // This document may lie in another segment.
                self.reader = TextReader::default();
            }
            let (number, start, text) = match &*document.0 {
                Stored::InSegment { segment, span, .. } => {
                    let line = self.reader.line_at(
                        segment,
                        &span.text,
                        span.text.start + offset,
                        meter,
                    )?;
                    (line.number, line.range.start - span.text.start, line.text)
                }
                Stored::Fresh(fresh) => {
                    let rest = &fresh.text[last_end as usize..];
                    let (newlines, range) = line_around(rest, (offset - last_end) as usize);
                    (
                        last_number + newlines,
                        last_end + range.start as u64,
                        rest[range].to_vec(),
                    )
                }
            };
            self.last = Some((document.clone(), number, start + text.len() as u64));
            return Ok(Some(Line {
                document,
                number,
                offset: start,
                hit_offset: offset,
                text,
            }));
        }
        Ok(None)
    }
}

/// The number of newlines before `at`, and the line that holds it.
fn line_around(text: &[u8], at: usize) -> (u64, Range<usize>) {
    let (before, after) = text.split_at(at);
    let start = memchr::memrchr(b'\n', before).map_or(0, |newline| newline + 1);
    let end = at + memchr::memchr(b'\n', after).unwrap_or(after.len());
    (count_newlines(before), start..end)
}
