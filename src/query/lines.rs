//! The lines that hold a pattern.

use super::hits::Hits;
use super::positions::Order;
use super::results::Cursor;
use super::{Document, Hit, Results};
use crate::pager::Meter;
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
    /// The document of the last line, and the offset at which that line ends.
    last: Option<(Document, u64)>,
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
            match &self.last {
                Some((last, end)) if last.is(&document) && offset < *end => continue,
                Some((last, _)) if last.is(&document) => {}
                // The next document may lie in another segment.
                _ => self.reader = TextReader::default(),
            }
            let (segment, span) = (&document.0.segment, &document.0.span.text);
            let line = (self.reader).line_at(segment, span, span.start + offset, meter)?;
            self.last = Some((document.clone(), line.range.end - span.start));
            return Ok(Some(Line {
                number: line.number,
                offset: line.range.start - span.start,
                hit_offset: offset,
                text: line.text,
                document,
            }));
        }
        Ok(None)
    }
}
