//! Sorting more suffixes than fit in memory: they are dealt into ranges of their order, and each range
//! is then sorted on its own. Nothing is merged.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::blocks::Blocks;
use super::entry::{Entry, Format};
use super::plan::SortPlan;
use super::queues::{Chain, Queues};
use super::splitters::Splitters;
use super::{Corpus, by_keys, points};
use crate::Result;

const SAMPLED_PER_RANGE: usize = 12;
const POSITIONS_PER_TASK: usize = 16 << 10;

/// Some entries, and the number of each one's range.
type Placed = (Vec<Entry>, Vec<u16>);

pub struct Ranges<'a> {
    corpus: &'a Corpus,
    format: Format,
    plan: SortPlan,
    blocks: Arc<Blocks>,
    descends: bool,
    /// The next one is last.
    chains: Vec<Chain>,
}

impl<'a> Ranges<'a> {
    /// Deals the [points](points) among `positions`. `dealt` hears the position that it has reached.
    pub fn new(
        corpus: &'a Corpus,
        positions: Range<usize>,
        plan: SortPlan,
        blocks: &Arc<Blocks>,
        dealt: impl Fn(usize) -> Result<()>,
    ) -> Result<Self> {
        let mut ranges = Self {
            corpus,
            format: Format::new(corpus.positions()),
            plan,
            blocks: Arc::clone(blocks),
            descends: corpus.index_points.is_none(),
            chains: Vec::new(),
        };
        let expected = points::expected(corpus, positions.len());
        let count = (expected / plan.good_range_len).min(plan.most_ranges);
        let sample = points::sample(corpus, positions.clone(), SAMPLED_PER_RANGE * count);
        let splitters = ranges.splitters(sample, expected, count)?;
        let mut queues = Queues::new(splitters.ranges(), blocks)?;

        // Each round is placed while the one before it is queued.
        let round = (2 * plan.round_len).next_multiple_of(64);
        let mut placed = Vec::new();
        for start in positions.clone().step_by(round) {
            let end = positions.end.min(start + round);
            let place = |first: usize| {
                let mut entries = Vec::with_capacity(POSITIONS_PER_TASK.min(round) / 2);
                points::find(
                    corpus,
                    first..end.min(first + POSITIONS_PER_TASK),
                    &mut entries,
                );
                let numbers = splitters.place(&entries);
                (entries, numbers)
            };
            let tasks = (start..end).into_par_iter().step_by(POSITIONS_PER_TASK);
            let (queued, next) = rayon::join(
                || enqueue(&placed, &mut queues),
                || tasks.map(place).collect(),
            );
            queued?;
            placed = next;
            dealt(end)?;
        }
        enqueue(&placed, &mut queues)?;
        ranges.push(queues)?;
        Ok(ranges)
    }

    /// How many suffixes are left.
    pub fn len(&self) -> usize {
        self.chains.iter().map(|it| it.len).sum()
    }

    /// Appends the next suffixes, none only at the end. Peaks come from the highest down, and index
    /// points from the lowest up.
    pub fn fill(&mut self, out: &mut Vec<Entry>) -> Result<()> {
        let mut round = Vec::new();
        let mut len = 0;
        while let Some(chain) = self
            .chains
            .pop_if(|it| len + it.len <= self.plan.round_len || len == 0)
        {
            if chain.len > self.plan.most_range_len {
                self.divide(chain)?;
            } else {
                len += chain.len;
                round.push(chain);
            }
        }
        let sort = |mut chain: Chain| {
            let mut entries = Vec::with_capacity(chain.len);
            while chain.len > 0 {
                chain.take(&self.blocks, &mut entries)?;
            }
            by_keys::sort(self.corpus, self.format, &mut entries)?;
            if self.descends {
                entries.reverse();
            }
            Ok(entries)
        };
        let sorted: Vec<_> = round
            .into_par_iter()
            .with_max_len(1)
            .map(sort)
            .collect::<Result<_>>()?;
        sorted.iter().for_each(|it| out.extend_from_slice(it));
        Ok(())
    }

    /// For about `count` ranges of so many `suffixes`.
    fn splitters(
        &self,
        sample: Vec<Entry>,
        suffixes: usize,
        count: usize,
    ) -> Result<Splitters<'a>> {
        let len = sample.len().div_ceil(count.max(1)).max(1);
        let most_len = sample.len() * (self.plan.most_range_len / 2) / suffixes.max(1);
        Splitters::new(self.corpus, self.format, sample, len, most_len.max(len))
    }

    /// Deals a range that is too long into shorter ones.
    fn divide(&mut self, mut chain: Chain) -> Result<()> {
        crate::cancel::check()?;
        let count = (3 * chain.len / self.plan.most_range_len)
            .min(self.plan.most_ranges / 4)
            .max(2);
        let stride = (chain.len / (SAMPLED_PER_RANGE * count)).max(1);
        let mut sample = Vec::new();
        let mut entries = Vec::new();
        let mut unread = chain;
        while unread.len > 0 {
            let numbers = unread.len..;
            unread.peek(&self.blocks, &mut entries)?;
            let sampled = entries
                .drain(..)
                .zip(numbers)
                .filter(|it| points::scatter(it.1 + unread.len, stride) == 0);
            sample.extend(sampled.map(|it| it.0));
        }
        // Any two suffixes are enough to make each range shorter.
        if sample.len() < 2 {
            sample.clear();
            chain.clone().peek(&self.blocks, &mut sample)?;
        }
        let len = (sample.len() / count).max(1);
        let splitters = Splitters::new(self.corpus, self.format, sample, len, len)?;
        let mut queues = Queues::new(splitters.ranges(), &self.blocks)?;
        while chain.len > 0 {
            while chain.len > 0 && entries.len() < self.plan.round_len / 2 {
                chain.take(&self.blocks, &mut entries)?;
            }
            let place = |some: &[Entry]| (some.to_vec(), splitters.place(some));
            enqueue(
                &Vec::from_par_iter(entries.par_chunks(POSITIONS_PER_TASK / 4).map(place)),
                &mut queues,
            )?;
            entries.clear();
        }
        self.push(queues)
    }

    fn push(&mut self, queues: Queues) -> Result<()> {
        let mut chains = queues.into_chains()?;
        if !self.descends {
            chains.reverse();
        }
        self.chains
            .extend(chains.into_iter().filter(|it| it.len > 0));
        Ok(())
    }
}

fn enqueue(placed: &[Placed], queues: &mut Queues) -> Result<()> {
    for (entries, ranges) in placed {
        queues.extend(entries.len(), |number| {
            (ranges[number].into(), entries[number], true)
        })?;
    }
    Ok(())
}
