//! Listing hits by reading all the text, where they are too many to look for one by one.

use std::sync::Arc;

use crate::Result;
use crate::pager::Meter;
use crate::scan::Scanner;
use crate::segment::matches::Listing;
use crate::segment::text::{Text, TextReader};

const POSITIONS_PER_STEP: u64 = 8 << 10;

/// A small segment is scanned for most patterns, so its text is worth keeping in the pool.
const MOST_POOLED_POSITIONS: u64 = 1 << 20;

#[derive(Clone)]
pub struct Scan {
    pattern: Arc<[u8]>,
    /// The text as a scan reads it, from the first step on.
    text: Option<Box<Text>>,
    reader: TextReader,
    position: u64,
    /// The bytes of the current document, up to `position`, in which a hit may yet start.
    unscanned: Vec<u8>,
}

impl Scan {
    pub fn new(pattern: &[u8]) -> Self {
        Self {
            pattern: pattern.into(),
            text: None,
            reader: TextReader::default(),
            position: 0,
            unscanned: Vec::new(),
        }
    }
}

impl Listing for Scan {
    fn step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool> {
        let text = &**self.text.get_or_insert_with(|| {
            let pages = text.page_count();
            meter.note(text.file.path(), || {
                format!("list by a scan of the text's pages: {pages}")
            });
            Box::new(match text.positions > MOST_POOLED_POSITIONS {
                true => text.aside(1),
                false => text.clone(),
            })
        });
        if self.position >= text.positions {
            return Ok(false);
        }
        // A step is longer than the pattern, so that the work stays linear.
        let (scanner, len) = (Scanner::new(&self.pattern), self.pattern.len());
        let end = text
            .positions
            .min(self.position + POSITIONS_PER_STEP + len as u64);
        while self.position < end {
            let (piece, ends_document) = self.reader.piece_from(text, self.position, meter)?;
            self.unscanned.extend_from_slice(piece);
            self.position += piece.len() as u64;
            if ends_document || self.position >= end {
                let start = self.position - self.unscanned.len() as u64;
                out.extend(scanner.find_in(&self.unscanned).map(|at| start + at as u64));
                let kept = if ends_document { 0 } else { len - 1 };
                self.unscanned
                    .drain(..self.unscanned.len().saturating_sub(kept));
            }
            self.position += u64::from(ends_document);
        }
        Ok(true)
    }

    fn ascends(&self) -> bool {
        true
    }
}
