//! Doing many independent look-ups at once: on several threads, and with their remote pages fetched
//! side by side.
//!
//! To learn which pages those are, each look-up gets a *dry run*, until it meets a page that has not
//! arrived. The missing pages of all are fetched in one round trip, and those that were stopped get
//! another dry run. Afterwards none of them has to wait. So no layout has code for remote reads.

use super::Context;
use crate::{Error, Result, threads};

/// A dry run starts anew in each round, so a look-up that needs more is left to go on alone.
const MOST_ROUNDS: usize = 64;

/// Half of what may wait in memory.
const MOST_BYTES: u64 = super::remote::MOST_ARRIVED_BYTES as u64 / 2;

impl Context {
    /// Gives `take` the result of `look_up` for each of `items`, in their order. With fewer than
    /// `least_for_threads`, waking other threads would take longer than they save.
    ///
    /// `look_up` may be called several times for an item, so it must change nothing that outlasts it.
    #[inline]
    pub fn fan_out<I: Sync, T: Send>(
        &mut self,
        items: &[I],
        least_for_threads: usize,
        look_up: impl Fn(&I, &mut Self) -> Result<T> + Sync,
        mut take: impl FnMut(T),
    ) -> Result<()> {
        self.prefetch(items, |item, cx| look_up(item, cx))?;
        if items.len() < least_for_threads {
            return items
                .iter()
                .try_for_each(|item| look_up(item, self).map(&mut take));
        }
        self.in_parallel(items, look_up)?.into_iter().for_each(take);
        Ok(())
    }

    /// The second half of [`Self::fan_out`], for jobs that must run only once.
    pub fn in_parallel<I: Send, T: Send>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        job: impl Fn(I, &mut Self) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let items = Vec::from_iter(items);
        if items.len() == 1 || self.missing.is_some() {
            // A dry run must hear of the pages that each job misses.
            let results = Vec::from_iter(items.into_iter().map(|item| job(item, self)));
            return results.into_iter().collect();
        }
        let runs = threads::map(items, 1, |item| {
            let mut helper = self.for_helper();
            let result = helper
                .check_cancelled()
                .and_then(|()| job(item, &mut helper));
            (helper, result)
        });
        let (helpers, results): (Vec<_>, Vec<_>) = runs.into_iter().unzip();
        helpers.into_iter().for_each(|it| self.absorb(it));
        results.into_iter().collect()
    }

    /// The first half of [`Self::fan_out`], for a query that may stop before it has needed all the
    /// results. It does nothing for a local index. Errors are left for the query to meet.
    #[inline]
    pub fn prefetch<I, T>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        look_up: impl Fn(&I, &mut Self) -> Result<T>,
    ) -> Result<()> {
        if !self.costs.prefetches {
            return Ok(());
        }
        let items = Vec::from_iter(items);
        self.fetch_in_rounds(items.len(), &|number, cx| drop(look_up(&items[number], cx)))
    }

    fn fetch_in_rounds(&mut self, len: usize, look_up: &dyn Fn(usize, &mut Self)) -> Result<()> {
        let mut unfinished = Vec::from_iter(0..len);
        let mut room = MOST_BYTES;
        if self.missing.is_some() {
            // The missing pages join those of the dry run that this is a part of.
            self.dry_run(&mut unfinished, room, look_up);
            return unfinished.is_empty().then_some(()).ok_or(Error::NotFetched);
        }
        // One look-up has nothing to share its round trips with.
        for _ in (0..MOST_ROUNDS).take_while(|_| len > 1) {
            let mut dry = Self::under(self.cancellers.clone(), self.costs);
            dry.missing = Some(Box::default());
            dry.dry_run(&mut unfinished, room, look_up);
            self.check_cancelled()?;
            let Some(missing) = dry.missing.filter(|it| it.bytes > 0) else {
                break;
            };
            room = room.saturating_sub(missing.bytes);
            missing.fetch(self)?;
        }
        Ok(())
    }

    /// Takes the look-ups that miss nothing off the list. It stops once `room` bytes are missing.
    fn dry_run(
        &mut self,
        unfinished: &mut Vec<usize>,
        room: u64,
        look_up: &dyn Fn(usize, &mut Self),
    ) {
        let misses = |cx: &Self| cx.missing.as_ref().map_or(0, |it| it.misses);
        unfinished.retain(|&number| {
            if self.missing.as_ref().is_some_and(|it| it.bytes >= room) {
                return true;
            }
            let before = misses(self);
            look_up(number, self);
            misses(self) > before
        });
    }
}
