//! How a page lists its fillers.
//!
//! Each document starts with one, so in a corpus of tiny documents they are most of a page. Then
//! their rows lie close together, and equal documents come in the order of their positions. So both
//! are stored as steps from the filler before, where that is shorter.

use super::format::{Geometry, PageHeader};
use crate::encoding::bits::{self, BitWriter};
use crate::encoding::{BitReader, golomb_bits};

const POSITION_ORDER: u32 = 6;

/// A row within the page, and a position.
pub type Filler = (u32, u64);

#[derive(Clone, Copy)]
pub struct FillerCode {
    row_order: u32,
    position_bits: u32,
}

impl FillerCode {
    pub fn new(header: &PageHeader, geometry: Geometry) -> Self {
        Self {
            row_order: (header.row_bits()).saturating_sub(bits::width_of(header.fillers as u64)),
            position_bits: geometry.position_bits,
        }
    }

    /// For each: the rows that it skips, its position, and the step to that if it is short.
    fn steps(
        self,
        fillers: impl Iterator<Item = Filler>,
    ) -> impl Iterator<Item = (u64, u64, Option<u64>)> {
        fillers.scan((0, 0), move |(next_row, last), (row, position)| {
            let skipped = row - std::mem::replace(next_row, row + 1);
            let step = position.checked_sub(std::mem::replace(last, position));
            let is_short =
                |&it: &u64| golomb_bits(it, POSITION_ORDER) < self.position_bits as usize;
            Some((skipped.into(), position, step.filter(is_short)))
        })
    }

    pub fn bits(self, fillers: impl Iterator<Item = Filler>) -> usize {
        let each = self.steps(fillers).map(|(skipped, _, step)| {
            let whole = self.position_bits as usize;
            golomb_bits(skipped, self.row_order)
                + 1
                + step.map_or(whole, |step| golomb_bits(step, POSITION_ORDER))
        });
        each.sum()
    }

    pub fn write(self, fillers: impl Iterator<Item = Filler>, writer: &mut BitWriter) {
        for (skipped, position, step) in self.steps(fillers) {
            writer.push_golomb(skipped, self.row_order);
            writer.push(step.is_some().into(), 1);
            match step {
                Some(step) => writer.push_golomb(step, POSITION_ORDER),
                None => writer.push(position, self.position_bits),
            }
        }
    }

    /// It ends where the bits make no sense.
    pub fn read(self, mut reader: BitReader) -> impl Iterator<Item = Filler> {
        let (mut next_row, mut position) = (0_u32, 0_u64);
        std::iter::from_fn(move || {
            let row = next_row.checked_add(reader.golomb(self.row_order)?.try_into().ok()?)?;
            next_row = row.checked_add(1)?;
            position = match reader.field(1) {
                0 => reader.field(self.position_bits),
                _ => bits::low(
                    position + reader.golomb(POSITION_ORDER)?,
                    self.position_bits,
                ),
            };
            Some((row, position))
        })
    }
}
