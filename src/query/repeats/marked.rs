//! The positions at which a window repeats. They come in no order.

use bytes::Bytes;

use crate::memory::{self, Reservation};
use crate::sort::RecordSorter;
use crate::storage::Workspace;
use crate::{Result, cancel};

enum Set {
    Bits(
        Vec<u64>,
        #[expect(dead_code, reason = "it is held for the bits")] Reservation,
    ),
    /// Where a bit for each position does not fit the budget.
    Sorted(RecordSorter<u64>),
}

pub struct Marked {
    set: Set,
    keeps_first: bool,
    /// The least position of the current group of equal windows, and whether that has others.
    first: Option<(u64, bool)>,
}

impl Marked {
    pub fn new(positions: usize, keeps_first: bool, workspace: &Workspace) -> Result<Self> {
        let bytes = positions.div_ceil(64) * 8;
        let reservation =
            (bytes <= workspace.budget.total() / 4).then(|| workspace.budget.reserve(bytes));
        let set = match reservation.filter(|it| it.bytes() >= bytes) {
            Some(reservation) => Set::Bits(memory::zeroed(bytes / 8)?, reservation),
            None => Set::Sorted(RecordSorter::new(workspace)),
        };
        Ok(Self {
            set,
            keeps_first,
            first: None,
        })
    }

    #[inline]
    fn mark(&mut self, position: u64) -> Result<()> {
        match &mut self.set {
            Set::Bits(words, _) => words[position as usize / 64] |= 1 << (position % 64),
            Set::Sorted(sorter) => sorter.push(position)?,
        }
        Ok(())
    }

    /// Takes the next window. Equal ones come together.
    #[inline]
    pub fn push(&mut self, position: u64, equals_last: bool) -> Result<()> {
        match self.first.replace((position, false)) {
            Some((first, _)) if equals_last => {
                self.first = Some((first.min(position), true));
                self.mark(first.max(position))
            }
            Some((first, true)) if !self.keeps_first => self.mark(first),
            _ => Ok(()),
        }
    }

    /// Joins the windows, which have `len` bytes. Gives the start and the end of each stretch.
    pub fn into_stretches(mut self, len: u64, workspace: &Workspace) -> Result<Bytes> {
        self.push(0, false)?;
        let (mut stretches, mut end) = (workspace.spool(), None);
        let mut add = |position: u64| {
            if end.is_none_or(|end| end < position) {
                cancel::check()?;
                end.into_iter().try_for_each(|it| stretches.push_u64(it))?;
                stretches.push_u64(position)?;
            }
            end = Some(position + len);
            Ok(())
        };
        match self.set {
            Set::Sorted(sorter) => sorter.finish(add)?,
            Set::Bits(words, _) => {
                for (mut word, first) in words.into_iter().zip((0..).step_by(64)) {
                    while word != 0 {
                        add(first + u64::from(word.trailing_zeros()))?;
                        word &= word - 1;
                    }
                }
            }
        }
        end.into_iter().try_for_each(|it| stretches.push_u64(it))?;
        stretches.into_bytes()
    }
}
