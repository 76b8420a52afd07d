//! Reading a document in place, in any order.

use super::Document;
use super::document::Stored;
use crate::pager::Context;
use crate::segment::TextReader;
use crate::{Error, Result};

pub struct DocumentReader {
    pub document: Document,
    text: TextReader,
}

impl DocumentReader {
    pub fn new(document: Document) -> Self {
        Self {
            document,
            text: TextReader::default(),
        }
    }

    /// The bytes that are at hand around an offset within the document, and where that is in them.
    #[inline]
    fn around(&mut self, offset: u64, cx: &mut Context) -> Result<(&[u8], usize)> {
        match &*self.document.0 {
            Stored::Fresh(fresh) => Ok((&fresh.text, offset as usize)),
            Stored::InSegment { segment, span, .. } => {
                let position = span.text.start + offset;
                let (start, bytes) =
                    self.text
                        .piece_at(segment.text(), &span.text, position, cx)?;
                Ok((bytes, (position - start) as usize))
            }
        }
    }

    /// Some bytes from `offset` on: none only at the end.
    #[inline]
    pub fn bytes_from(&mut self, offset: u64, cx: &mut Context) -> Result<&[u8]> {
        if offset >= self.document.len() {
            return Ok(&[]);
        }
        self.around(offset, cx).map(|(bytes, at)| &bytes[at..])
    }

    /// At least one byte before `offset`, which is from 1 up to the document's length.
    #[inline]
    pub fn bytes_before(&mut self, offset: u64, cx: &mut Context) -> Result<&[u8]> {
        self.around(offset - 1, cx).map(|(bytes, at)| &bytes[..=at])
    }

    pub fn damaged(&self, cause: &str) -> Error {
        let path = match &*self.document.0 {
            Stored::InSegment { segment, .. } => segment.path(),
            Stored::Fresh(_) => "the log".as_ref(),
        };
        let name = String::from_utf8_lossy(self.document.name());
        Error::damaged(path, None, format!("document {name}: {cause}"))
    }
}
