//! Counting the symbols that follow a prefix, from the tree where that reads less than the hits do.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use foldhash::HashMap;
use roaring::RoaringBitmap;

use super::NextSymbols;
use crate::Result;
use crate::fresh::Fresh;
use crate::pager::Context;
use crate::query::hits::SegmentHits;
use crate::query::positions::Order;
use crate::query::tiers::{self, Aggregate, Subtotal, Sum};
use crate::segment::{Candidate, Matches, Segment, TextReader};
use crate::starts::Starts;
use crate::store::{LiveSegment, State};
use crate::symbols::symbol_at;

/// With no more hits than this, looking at each reads less than a search for each symbol.
const FEW_HITS: u64 = 4;
/// With fewer, other threads are not worth waking.
const MANY_PAGES: usize = 16;

const SYMBOLS_PREFETCHED: usize = 2048;

/// By symbol. `None` is the end of a document.
#[derive(Default)]
struct Tally(HashMap<Option<u32>, u64>);

impl Tally {
    fn push(&mut self, symbol: Option<u32>, count: u64) {
        *self.0.entry(symbol).or_default() += count;
    }
}

impl Sum for Tally {
    fn add(&mut self, more: Self) {
        more.0
            .into_iter()
            .for_each(|(symbol, count)| self.push(symbol, count));
    }

    fn subtract(&mut self, less: Self) {
        for (symbol, count) in less.0 {
            self.0.entry(symbol).and_modify(|it| it.subtract(count));
        }
    }
}

/// Every symbol follows the empty prefix.
pub fn next(state: &State, prefix: &[u8], cx: &mut Context) -> Result<NextSymbols> {
    let starts = state.store.starts();
    let all = tiers::total(&Following { prefix, starts }, state, cx)?;
    let counts = all.0.iter().filter(|it| *it.1 > 0);
    Ok(NextSymbols {
        used: prefix.len() / starts.symbol_bytes(),
        counts: counts
            .filter_map(|(symbol, &count)| Some(((*symbol)?, count)))
            .collect(),
        ends: all.0.get(&None).copied().unwrap_or(0),
    })
}

struct Following<'a> {
    prefix: &'a [u8],
    starts: Starts,
}

impl Aggregate for Following<'_> {
    type Sum = Tally;

    fn of_segment(&self, live: &LiveSegment, cx: &mut Context) -> Result<Subtotal<Tally>> {
        let prefix = self.prefix;
        let segment = &live.segment;
        let mut hits = None;
        if !prefix.is_empty() {
            let matches = segment.find(prefix, cx)?;
            let few = FEW_HITS * live.files().count() as u64 + live.pages_to_scan_removed();
            hits = matches
                .known_count()
                .filter(|&hits| hits > few && live.filter.is_none());
            if hits.is_none() || prefix.len() >= segment.longest_counted() {
                return by_listing(live, matches, prefix.len() as u64, cx).map(Subtotal::Live);
            }
        } else if live.filter.is_some() {
            return self
                .in_documents(live, &live.all_live(), cx)
                .map(Subtotal::Live);
        }
        Ok(Subtotal::All(match self.starts.tokens() {
            Some(_) if segment.names_pages() => by_counting_each(
                segment,
                prefix,
                &tokens_after(segment, prefix, cx)?,
                hits,
                cx,
            )?,
            Some(_) => by_subtrees(segment, prefix, cx)?,
            None => by_counting_each(segment, prefix, &Vec::from_iter(0..=255), hits, cx)?,
        }))
    }

    fn of_removed_text(&self, live: &LiveSegment, cx: &mut Context) -> Result<Tally> {
        self.in_documents(live, &live.unindexed_removals(), cx)
    }

    fn of_fresh(&self, fresh: &Fresh, _: &mut Context) -> Result<Tally> {
        let mut tally = Tally::default();
        let mut push =
            |text: &[u8], at| tally.push(symbol_at(text, at, self.starts.symbol_bytes()), 1);
        if self.prefix.is_empty() {
            for text in fresh.documents().iter().map(|it| &it.indexed) {
                let offsets = (0..text.len()).filter(|&at| self.starts.admits_at(text, at));
                offsets.for_each(|at| push(text, at));
            }
        } else {
            for (document, offsets) in fresh.locate(self.prefix) {
                offsets
                    .into_iter()
                    .for_each(|at| push(&document.indexed, at as usize + self.prefix.len()));
            }
        }
        Ok(tally)
    }
}

impl Following<'_> {
    fn in_documents(
        &self,
        live: &LiveSegment,
        ids: &RoaringBitmap,
        cx: &mut Context,
    ) -> Result<Tally> {
        let mut tally = Tally::default();
        tiers::scan_documents(&live.segment, ids, self.prefix, cx, |symbol| {
            tally.push(symbol, 1)
        })?;
        Ok(tally)
    }
}

/// These searches differ only at their end, so they share their pages. The empty prefix has no
/// number of `hits`, and ends no document.
fn by_counting_each(
    segment: &Segment,
    prefix: &[u8],
    symbols: &[u32],
    mut hits: Option<u64>,
    cx: &mut Context,
) -> Result<Tally> {
    let width = segment.starts().symbol_bytes();
    let count = |symbol: &&u32, cx: &mut Context| {
        segment.count(&[prefix, &symbol.to_be_bytes()[4 - width..]].concat(), cx)
    };
    let mut tally = Tally::default();
    for some in symbols.chunks(SYMBOLS_PREFETCHED) {
        cx.prefetch(some, count)?;
        for symbol in some {
            if hits != Some(0) {
                let count = count(&symbol, cx)?;
                tally.push(Some(*symbol), count);
                hits = hits.map(|it| it.saturating_sub(count));
            }
        }
    }
    tally.push(None, hits.unwrap_or(0));
    Ok(tally)
}

/// Where the tree names pages, it does not say which hit of a page belongs to a group. But one page of
/// each group is enough to meet every token that follows.
fn tokens_after(segment: &Segment, prefix: &[u8], cx: &mut Context) -> Result<Vec<u32>> {
    let text = segment.text();
    let groups = segment.groups(prefix, prefix.len() + segment.starts().symbol_bytes(), cx)?;
    let pages = Vec::from_iter(BTreeSet::from_iter(groups.iter().map(|it| it.place)));
    let in_page = |&page: &u64, cx: &mut Context| {
        let mut reader = TextReader::default();
        let mut tokens = BTreeSet::new();
        let range = text.page_range(page, cx)?;
        if prefix.is_empty() {
            reader.for_each_token(text, range, cx, |token| tokens.extend([token]))?;
            return Ok(tokens);
        }
        let mut hits = Vec::new();
        reader.find_in(text, prefix, &Candidate { range, offset: 0 }, cx, |hit| {
            hits.push(hit);
            ControlFlow::Continue(())
        })?;
        for hit in hits {
            tokens.extend(reader.symbol_at(text, hit + prefix.len() as u64, cx)?);
        }
        Ok(tokens)
    };
    let mut tokens = BTreeSet::new();
    for some in pages.chunks(SYMBOLS_PREFETCHED) {
        cx.fan_out(some, MANY_PAGES, in_page, |more| tokens.extend(more))?;
    }
    Ok(tokens.into_iter().collect())
}

/// There are too many tokens to ask for each. The tree groups the hits by their next token, and the
/// text at one hit of each group says which that is.
fn by_subtrees(segment: &Segment, prefix: &[u8], cx: &mut Context) -> Result<Tally> {
    let (len, width) = (prefix.len() as u64, segment.starts().symbol_bytes());
    let mut groups = segment.groups(prefix, prefix.len() + width, cx)?;
    groups.sort_unstable_by_key(|group| group.place);
    let (text, mut reader, mut tally) = (segment.text(), TextReader::default(), Tally::default());
    for some in groups.chunks(SYMBOLS_PREFETCHED) {
        text.prefetch_each(some.iter().map(|it| it.place + len), width, cx)?;
        for group in some {
            tally.push(reader.symbol_at(text, group.place + len, cx)?, group.count);
        }
    }
    Ok(tally)
}

fn by_listing(live: &LiveSegment, matches: Matches, len: u64, cx: &mut Context) -> Result<Tally> {
    let (mut hits, mut reader) = (SegmentHits::new(matches, Order::Any), TextReader::default());
    let (text, mut tally) = (live.segment.indexed_text(), Tally::default());
    let look_at = |_, at, cx: &mut Context| text.prefetch(at + len..at + len + 1, cx);
    while let Some(hit) = hits.next_with(live, cx, look_at)? {
        // Only the text knows where a folded document ends.
        let after = Some(hit.indexed + len)
            .filter(|&at| at < hit.document.text.end || live.segment.folding().folds());
        let symbol = after.map(|at| reader.symbol_at(text, at, cx)).transpose()?;
        tally.push(symbol.flatten(), 1);
    }
    Ok(tally)
}
