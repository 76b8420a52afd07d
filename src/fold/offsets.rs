//! From offsets in the fold of a text to those in the text.

use std::ops::Range;

use super::Folding;
use crate::utf8;

const LEAST_STRIDE: usize = 64;
const MOST_CHECKPOINTS: usize = 1 << 16;

/// A place between two characters.
#[derive(Clone, Copy, Default)]
struct Checkpoint {
    original: usize,
    folded: usize,
    is_after_space: bool,
}

/// Folds a text as far as it is asked about, and keeps no more than checkpoints. Each call must give the
/// same text.
pub struct OffsetMap {
    folding: Folding,
    checkpoints: Vec<Checkpoint>,
    scratch: Vec<u8>,
}

impl OffsetMap {
    pub fn new(folding: Folding) -> Self {
        Self {
            folding,
            checkpoints: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// The characters that give these bytes of the fold. At its end they take in the accents that were
    /// dropped, or all of a run of spaces.
    pub fn original(&mut self, text: &[u8], folded: Range<usize>) -> Range<usize> {
        self.start_at(text, folded.start)..self.end_at(text, folded.end)
    }

    /// Where the character starts that gives this byte of the fold.
    pub fn start_at(&mut self, text: &[u8], folded: usize) -> usize {
        if !self.folding.folds() {
            return folded;
        }
        self.character_at(text, folded).0.original
    }

    /// Where the text ends that gives the fold up to this offset.
    pub fn end_at(&mut self, text: &[u8], folded: usize) -> usize {
        if !self.folding.folds() {
            return folded;
        }
        let (before, after) = self.character_at(text, folded);
        if before.folded == folded {
            before.original
        } else {
            after.original
        }
    }

    /// Puts a part of the fold in `out`, which may be cut short by its end.
    pub fn read(&mut self, text: &[u8], folded: Range<usize>, out: &mut Vec<u8>) {
        let mut place = if folded.start == 0 {
            Checkpoint::default()
        } else {
            self.checkpoint_before(text, folded.start)
        };
        let skipped = folded.start - place.folded;
        out.clear();
        while place.folded < folded.end && place.original < text.len() {
            place = place.advance(self.folding, text, folded.len().max(LEAST_STRIDE), out);
        }
        out.drain(..skipped.min(out.len()));
        out.truncate(folded.len());
    }

    /// The places before and after the character that gives a byte of the fold, or twice the text's end.
    fn character_at(&mut self, text: &[u8], folded: usize) -> (Checkpoint, Checkpoint) {
        let mut before = self.checkpoint_before(text, folded);
        while before.original < text.len() {
            self.scratch.clear();
            let after = before.advance(self.folding, text, 1, &mut self.scratch);
            if after.folded > folded {
                return (before, after);
            }
            before = after;
        }
        (before, before)
    }

    fn checkpoint_before(&mut self, text: &[u8], folded: usize) -> Checkpoint {
        let stride = LEAST_STRIDE.max(text.len() / MOST_CHECKPOINTS);
        let mut last = self.checkpoints.last().copied().unwrap_or_default();
        while last.folded <= folded && last.original < text.len() {
            self.scratch.clear();
            last = last.advance(self.folding, text, stride, &mut self.scratch);
            self.checkpoints.push(last);
        }
        let passed = self.checkpoints.partition_point(|it| it.folded <= folded);
        self.checkpoints[..passed]
            .last()
            .copied()
            .unwrap_or_default()
    }
}

impl Checkpoint {
    /// Appends the fold of about `len` more bytes, and returns the place after those.
    fn advance(self, folding: Folding, text: &[u8], len: usize, out: &mut Vec<u8>) -> Self {
        let original = utf8::ceil_boundary(text, text.len().min(self.original + len));
        let known = out.len();
        let is_after_space =
            folding.append(&text[self.original..original], self.is_after_space, out);
        Self {
            original,
            folded: self.folded + out.len() - known,
            is_after_space,
        }
    }
}
