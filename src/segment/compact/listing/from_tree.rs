//! Listing hits by the positions that the tree has for the pattern's tail.
//!
//! If only some of those have the head before them, the transform says which have its last byte.
//! It cannot be asked for more: past one step, a single row may land on another of its bucket. So
//! any doubt that is left is settled in the text.

use std::sync::Arc;

use crate::Result;
use crate::pager::Meter;
use crate::segment::compact::bwt::BwtReader;
use crate::segment::compact::parts::Compact;
use crate::segment::compact::search::{Tail, len};
use crate::segment::matches::Listing;
use crate::segment::text::{Text, TextReader};

#[derive(Clone, Copy, PartialEq)]
enum Filter {
    None,
    Byte,
    ByteAndText,
}

#[derive(Clone)]
pub struct FromTree {
    compact: Arc<Compact>,
    pattern: Arc<[u8]>,
    /// What is left of it.
    tail: Tail,
    filter: Filter,
    has_begun: bool,
}

impl FromTree {
    pub fn new(compact: Arc<Compact>, pattern: &[u8], tail: Tail, hits: u64) -> Self {
        Self {
            compact,
            pattern: pattern.into(),
            filter: match hits {
                _ if hits == len(&tail.ranks) => Filter::None,
                _ if hits == tail.after_right_byte => Filter::Byte,
                _ => Filter::ByteAndText,
            },
            tail,
            has_begun: false,
        }
    }

    pub fn text_checks(&self) -> u64 {
        match self.filter {
            Filter::ByteAndText => self.tail.after_right_byte,
            Filter::None | Filter::Byte => 0,
        }
    }

    fn describe(&self) -> String {
        let start = format!("list {} from the tree", len(&self.tail.ranks));
        match self.filter {
            Filter::None => start,
            Filter::Byte => format!("{start}, and pick the hits by one byte of the bwt"),
            Filter::ByteAndText => {
                format!(
                    "{start}, pick {} by the bwt, and check those in the text",
                    self.text_checks()
                )
            }
        }
    }
}

impl Listing for FromTree {
    fn step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool> {
        let (file, mut positions) = (&text.file, Vec::new());
        if !std::mem::replace(&mut self.has_begun, true) {
            meter.note(file.path(), || self.describe());
        }
        let Tail {
            offset,
            ranks,
            first_row,
            ..
        } = &mut self.tail;
        if ranks.is_empty() {
            return Ok(false);
        }
        (self.compact.tree).take_positions(file, ranks, &mut positions, meter)?;
        if self.filter != Filter::None {
            let (rows, mut kept) = (*first_row..*first_row + positions.len() as u64, Vec::new());
            let index = |row| (row - rows.start) as usize;
            let mut reader = BwtReader::new(&self.compact.bwt, file);
            reader.find_byte(rows.clone(), self.pattern[*offset - 1], meter, |found| {
                kept.extend(&positions[index(found.start)..index(found.end)]);
            })?;
            kept.sort_unstable();
            (positions, *first_row) = (kept, rows.end);
        }
        let mut reader = TextReader::default();
        for start in positions
            .iter()
            .filter_map(|at| at.checked_sub(*offset as u64))
        {
            if self.filter != Filter::ByteAndText
                || reader.has_at(text, start, &self.pattern, meter)?
            {
                out.push(start);
            }
        }
        Ok(true)
    }
}
