//! Putting one question to each part: in turn if they are few, and else on all cores.

use std::collections::VecDeque;

use crate::Result;
use crate::pager::{Meter, Remote, in_parallel, read_ahead};
use crate::store::Part;

/// Fewer warm look-ups than this take less time than waking other threads.
const MANY_PARTS: usize = 16;
const LARGEST_ROUND: usize = 256;
/// The first five rounds.
const PARTS_READ_AHEAD: usize = 341;

#[inline]
fn remote_of(parts: &[Part]) -> Option<&Remote> {
    parts.first()?.segment.remote()
}

/// Gives `take` the answer of each part, in their order.
#[inline]
pub fn ask_all<T: Send>(
    parts: &[Part],
    meter: &mut Meter,
    ask: impl Fn(&Part, &mut Meter) -> Result<T> + Sync,
    mut take: impl FnMut(T),
) -> Result<()> {
    read_ahead(remote_of(parts), parts, meter, |part, meter| {
        ask(part, meter)
    })?;
    if parts.len() < MANY_PARTS {
        return (parts.iter()).try_for_each(|part| ask(part, meter).map(&mut take));
    }
    let answers = in_parallel(parts, meter, ask)?;
    answers.into_iter().for_each(take);
    Ok(())
}

/// The answers of the parts in their order, for a query that may stop early.
///
/// Many parts are asked in rounds of 1, 4, 16 and so on. Those do not depend on the number of
/// threads, so neither do the page counts.
pub struct Answers<T> {
    asked: usize,
    ready: VecDeque<T>,
}

impl<T> Default for Answers<T> {
    fn default() -> Self {
        Self {
            asked: 0,
            ready: VecDeque::new(),
        }
    }
}

impl<T: Send> Answers<T> {
    /// The next part's number and answer. `parts` and `ask` must be the same each time.
    pub fn next(
        &mut self,
        parts: &[Part],
        meter: &mut Meter,
        ask: impl Fn(&Part, &mut Meter) -> Result<T> + Sync,
    ) -> Result<Option<(usize, T)>> {
        self.next_to_read(parts, meter, ask, |_, _, _| Ok(()))
    }

    /// The same for answers that take more pages to read. `begin` reads the start of one, so that those
    /// of remote parts can be fetched side by side.
    pub fn next_to_read(
        &mut self,
        parts: &[Part],
        meter: &mut Meter,
        ask: impl Fn(&Part, &mut Meter) -> Result<T> + Sync,
        begin: impl Fn(&Part, T, &mut Meter) -> Result<()>,
    ) -> Result<Option<(usize, T)>> {
        let number = self.asked - self.ready.len();
        if number.is_multiple_of(PARTS_READ_AHEAD) {
            let next = parts.iter().skip(number).take(PARTS_READ_AHEAD);
            read_ahead(remote_of(parts), next, meter, |part, meter| {
                begin(part, ask(part, meter)?, meter)
            })?;
        }
        let Some(part) = parts.get(number) else {
            return Ok(None);
        };
        if number == 0 || parts.len() < MANY_PARTS {
            self.asked += 1;
            return Ok(Some((number, ask(part, meter)?)));
        }
        if self.ready.is_empty() {
            let round = parts[number..].iter();
            let round = round.take(LARGEST_ROUND.min(3 * number + 1));
            self.ready = in_parallel(round, meter, ask)?.into();
            self.asked += self.ready.len();
        }
        Ok(self.ready.pop_front().map(|answer| (number, answer)))
    }
}
