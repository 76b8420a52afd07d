//! Confirming candidates for a long pattern in the text.

use crate::pager::Context;
use crate::segment::text::{Text, TextReader};
use crate::{Result, memory};

/// For each offset but the first, how far `pattern` from there agrees with its own start.
pub fn self_overlaps(pattern: &[u8]) -> Result<Vec<usize>> {
    let mut self_overlap = memory::zeroed::<usize>(pattern.len())?;
    let mut known = 0..0;
    for at in 1..pattern.len() {
        let mut len = 0;
        if known.contains(&at) {
            len = self_overlap[at - known.start].min(known.end - at);
        }
        while pattern.get(at + len) == Some(&pattern[len]) {
            len += 1;
        }
        self_overlap[at] = len;
        if at + len > known.end {
            known = at..at + len;
        }
    }
    Ok(self_overlap)
}

/// Compares candidates with the text, but no byte of it twice after it has matched, so that the
/// work stays linear where pattern and text are periodic. This is the Z algorithm.
pub struct LongCheck {
    pattern: Vec<u8>,
    self_overlap: Vec<usize>,
    /// The text at these positions is known to be a prefix of the pattern.
    known: std::ops::Range<u64>,
    reader: TextReader,
}

impl LongCheck {
    pub fn new(pattern: &[u8]) -> Result<Self> {
        Ok(Self {
            pattern: pattern.to_vec(),
            self_overlap: self_overlaps(pattern)?,
            known: 0..0,
            reader: TextReader::default(),
        })
    }

    /// Candidates must come in increasing order.
    pub fn confirms(&mut self, text: Text, candidate: u64, cx: &mut Context) -> Result<bool> {
        let mut matched = 0;
        if self.known.contains(&candidate) {
            matched = (self.known.end - candidate) as usize;
            if self.self_overlap[(candidate - self.known.start) as usize] < matched {
                return Ok(false);
            }
        }
        let (at, rest) = (candidate + matched as u64, &self.pattern[matched..]);
        matched += self.reader.common_prefix(text, at, rest, cx)?;
        self.known = candidate..candidate + matched as u64;
        // The candidate may have come from a later window than the first.
        Ok(matched == self.pattern.len()
            && self.reader.admits(text, candidate, self.pattern[0], cx)?)
    }
}
