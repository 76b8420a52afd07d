//! Listing the hits of a pattern by those of a part of it, each confirmed in the text.

use std::sync::Arc;

use crate::Result;
use crate::pager::Meter;
use crate::segment::matches::{Listing, Matches};
use crate::segment::text::Text;
use crate::segment::text_check::TextCheck;

const READ_AHEAD: usize = 1024;

#[derive(Clone)]
pub struct Checked {
    /// The hits of the part. They are few enough to hold, or a scan would have been chosen.
    part: Box<Matches>,
    /// Where the part starts in the pattern.
    offset: u64,
    pattern: Arc<[u8]>,
    /// From the first step on, with the candidates that are left. The next one is last.
    check: Option<(TextCheck, Vec<u64>)>,
    is_new: bool,
}

impl Checked {
    pub fn new(part: Matches, offset: usize, pattern: &[u8]) -> Self {
        Self {
            part: Box::new(part),
            offset: offset as u64,
            pattern: pattern.into(),
            check: None,
            is_new: true,
        }
    }
}

impl Listing for Checked {
    fn step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool> {
        let Some((check, candidates)) = &mut self.check else {
            let mut found = Vec::new();
            while self.part.step(text, &mut found, meter)? {}
            found.sort_unstable_by(|a, b| b.cmp(a));
            let (count, offset) = (found.len(), self.offset);
            meter.note(text.file.path(), || {
                format!("check in the text the {count} of the part at byte {offset}")
            });
            self.check = Some((TextCheck::new(&self.pattern)?, found));
            return Ok(true);
        };
        if candidates.len().is_multiple_of(READ_AHEAD) || self.is_new {
            let next = candidates.iter().rev().take(READ_AHEAD);
            let starts = next.filter_map(|at| at.checked_sub(self.offset));
            text.prefetch_each(starts, check.len(), meter)?;
            self.is_new = false;
        }
        let Some(position) = candidates.pop() else {
            return Ok(false);
        };
        if let Some(start) = position.checked_sub(self.offset) {
            out.extend(check.confirms(text, start, meter)?.then_some(start));
        }
        Ok(true)
    }

    fn ascends(&self) -> bool {
        true
    }
}
