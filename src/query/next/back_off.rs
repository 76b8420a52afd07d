//! Predicting from the longest end of a prompt that the index has. This is the unbounded n-gram model
//! of Liu and others, *Infini-gram*.

use std::sync::Arc;

use super::long_counts::LongCounts;
use super::{NextSymbols, tally};
use crate::fold::OffsetMap;
use crate::pager::Context;
use crate::query::count::{contains, count};
use crate::query::results::Producer;
use crate::query::{Answer, Results, Snapshot};
use crate::starts::Starts;
use crate::store::State;
use crate::{AsSymbols, Error, Result};

/// How likely one byte or token is, given the longest preceding context that occurs in the index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Probability {
    /// The length of that context.
    pub used: usize,
    /// How often the context occurs. For the empty context, this is the number of symbols in the
    /// index.
    pub context_count: u64,
    /// How often the symbol follows it.
    pub count: u64,
}

impl Probability {
    /// The probability, from 0 to 1: `count` divided by `context_count`.
    pub fn value(&self) -> f64 {
        self.count as f64 / self.context_count.max(1) as f64
    }
}

impl Snapshot {
    /// Predicts the next byte or token, as an n-gram model with no limit on n does.
    ///
    /// It finds the longest suffix of `prompt` that occurs in the index, and counts what follows
    /// that. [`NextSymbols::used`] is the suffix's length. If no suffix occurs, the counts are
    /// those of the whole index.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "banana")])?;
    /// let next = index.back_off("a plan")?.value;
    /// assert_eq!((next.used, next.counts[&u32::from(b'a')]), (2, 2));
    /// # Ok(())
    /// # }
    /// ```
    pub fn back_off(&self, prompt: impl AsSymbols) -> Result<Answer<NextSymbols>> {
        let (given, folding) = (&*self.stored_original(prompt.as_symbols())?, self.folding());
        let prompt = &*folding.of(given);
        Answer::measure(self.pool(), |cx| {
            let start = longest_end(&self.state, prompt, |_| None, cx)?;
            let mut next = tally::next(&self.state, &prompt[start..], cx)?;
            if folding.folds() {
                next.used = given.len() - OffsetMap::new(folding).start_at(given, start);
            }
            Ok(next)
        })
    }

    /// Scores each byte or token of `text`: how often it follows the longest preceding context that
    /// occurs in the index, as [`Self::back_off`] finds it.
    ///
    /// There is no smoothing, so a probability may be 0. An index of word starts, or one that folds, gives an
    /// error.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "banana")])?;
    /// let each = index.probabilities("nab")?.map(|it| Ok(it?.value()));
    /// assert_eq!(each.collect::<sufdex::Result<Vec<_>>>()?, [2.0 / 6.0, 1.0, 0.0]);
    /// # Ok(())
    /// # }
    /// ```
    pub fn probabilities(&self, text: impl AsSymbols) -> Result<Results<Probability>> {
        let (text, store) = (self.stored_original(text.as_symbols())?, &self.state.store);
        if store.starts() == Starts::Words {
            Starts::Words.expect(Starts::Anywhere, store.path())?;
        }
        if store.folding().folds() {
            return Err(Error::invalid(
                "this index folds, so it has no probability for each byte of a text; use next",
            ));
        }
        let symbols = self.info().text_bytes / store.starts().symbol_bytes() as u64;
        let text = Arc::<[u8]>::from(text);
        let cursor = Probabilities {
            state: Arc::clone(&self.state),
            long_counts: LongCounts::new(Arc::clone(&self.state), Arc::clone(&text)),
            text,
            symbols,
            context: 0..0,
            context_count: symbols,
        };
        Ok(Results::new(self, cursor))
    }
}

/// Where the longest end of `text` that occurs starts. Short ends are tried first, since they are
/// the usual answer. `known` says whether the end from an offset occurs, if the caller knows.
fn longest_end(
    state: &State,
    text: &[u8],
    known: impl Fn(usize) -> Option<bool>,
    cx: &mut Context,
) -> Result<usize> {
    let starts = state.store.starts();
    // The ends that can be hits, shortest first. Each that occurs has all before it within it.
    let mut offsets = (0..text.len())
        .rev()
        .filter(|&at| starts.admits_at(text, at));
    let mut ends = Vec::from_iter(offsets.by_ref().take(32));
    let occurs = |&at: &usize, cx: &mut Context| match known(at) {
        Some(occurs) => Ok(occurs),
        None => contains(state, &text[at..], cx),
    };
    cx.prefetch(ends.iter().copied(), occurs)?;
    let (mut present, mut absent) = (0_usize, usize::MAX);
    loop {
        let wanted = (2 * present).max(1).min(present.midpoint(absent));
        ends.extend(offsets.by_ref().take(wanted.saturating_sub(ends.len())));
        match wanted.min(ends.len()) {
            tried if tried == present => break,
            tried if occurs(&ends[tried - 1], cx)? => present = tried,
            tried => absent = tried,
        }
    }
    Ok(present.checked_sub(1).map_or(text.len(), |last| ends[last]))
}

struct Probabilities {
    state: Arc<State>,
    text: Arc<[u8]>,
    /// Of the whole index.
    symbols: u64,
    /// The longest that occurs, before the next symbol.
    context: std::ops::Range<usize>,
    context_count: u64,
    long_counts: LongCounts,
}

impl Probabilities {
    /// How often the context goes on with the next symbol, which ends at `end`.
    fn count_up_to(&mut self, end: usize, cx: &mut Context) -> Result<u64> {
        let context = self.context.clone();
        if context.is_empty() || end - context.start <= self.state.longest_counted() {
            return count(&self.state, &self.text[context.start..end], cx);
        }
        self.long_counts.count_next(context, self.context_count, cx)
    }

    /// Shortens the context to its longest end that occurs, given that all of it does not.
    fn back_off(&mut self, cx: &mut Context) -> Result<()> {
        let shorter = self.context.start + self.state.store.starts().symbol_bytes();
        let end = self.context.end;
        let known = |at| self.long_counts.occurs(&(shorter + at..end));
        self.context.start =
            shorter + longest_end(&self.state, &self.text[shorter..end], known, cx)?;
        self.context_count = match self.context.len() {
            0 => self.symbols,
            len if len <= self.state.longest_counted() => {
                count(&self.state, &self.text[self.context.clone()], cx)?
            }
            _ => self.long_counts.count(self.context.clone(), cx)?,
        };
        Ok(())
    }
}

impl Producer for Probabilities {
    type Item = Probability;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Probability>> {
        let width = self.state.store.starts().symbol_bytes();
        let end = self.context.end + width;
        if end > self.text.len() {
            return Ok(None);
        }
        let probability = Probability {
            used: self.context.len() / width,
            context_count: self.context_count,
            count: self.count_up_to(end, cx)?,
        };
        (self.context.end, self.context_count) = (end, probability.count);
        if probability.count == 0 {
            self.back_off(cx)?;
        }
        Ok(Some(probability))
    }
}
