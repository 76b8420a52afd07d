//! Counting the symbols that follow a prefix, from the tree where that reads less than the hits do.

use foldhash::HashMap;

use super::NextSymbols;
use crate::Result;
use crate::pager::{Meter, read_ahead};
use crate::query::count::for_each_in_removed;
use crate::query::hits::PartHits;
use crate::query::parts::ask_all;
use crate::query::positions::Order;
use crate::segment::{Matches, Segment, TextReader};
use crate::store::{Part, State};
use crate::symbols::symbol_at;

/// With no more hits than this, looking at each reads less than a search for each symbol.
const FEW_HITS: u64 = 4;
const SYMBOLS_READ_AHEAD: usize = 2048;

/// By symbol. `None` is the end of a document.
#[derive(Default)]
struct Tally(HashMap<Option<u32>, u64>);

impl Tally {
    fn add(&mut self, symbol: Option<u32>, count: u64) {
        *self.0.entry(symbol).or_default() += count;
    }

    fn subtract(&mut self, symbol: Option<u32>, count: u64) {
        (self.0.entry(symbol)).and_modify(|it| *it = it.saturating_sub(count));
    }
}

/// Every symbol follows the empty prefix.
pub fn next(state: &State, prefix: &[u8], meter: &mut Meter) -> Result<NextSymbols> {
    let (starts, mut all) = (state.store.starts(), Tally::default());
    let width = starts.symbol_bytes();
    if prefix.is_empty() {
        for text in state.fresh.documents().iter().map(|it| &it.text) {
            let offsets = (0..text.len()).filter(|&at| starts.admits_at(text, at));
            offsets.for_each(|at| all.add(symbol_at(text, at, width), 1));
        }
    } else {
        for (document, offsets) in state.fresh.locate(prefix) {
            let after = offsets.into_iter().map(|at| at as usize + prefix.len());
            after.for_each(|at| all.add(symbol_at(&document.text, at, width), 1));
        }
    }
    let in_part = |part: &Part, meter: &mut Meter| in_part(part, prefix, meter);
    ask_all(&state.parts, meter, in_part, |more| {
        (more.0.into_iter()).for_each(|(symbol, count)| all.add(symbol, count));
    })?;
    let counts = all.0.iter().filter(|it| *it.1 > 0);
    Ok(NextSymbols {
        used: prefix.len() / width,
        counts: counts
            .filter_map(|(symbol, &count)| Some(((*symbol)?, count)))
            .collect(),
        ends: all.0.get(&None).copied().unwrap_or(0),
    })
}

fn in_part(part: &Part, prefix: &[u8], meter: &mut Meter) -> Result<Tally> {
    let (segment, mut hits) = (&part.segment, None);
    if !prefix.is_empty() {
        let matches = segment.find(prefix, meter)?;
        let few = FEW_HITS * part.segments().count() as u64 + part.pages_to_scan_removed();
        hits = matches.known_count().filter(|&hits| hits > few);
        if hits.is_none() || prefix.len() >= segment.longest_counted() {
            return by_listing(part, matches, prefix.len() as u64, meter);
        }
    }
    let mut tally = match segment.starts().tokens() {
        Some(_) => by_subtrees(segment, prefix, meter)?,
        None => by_counting_each_byte(segment, prefix, hits, meter)?,
    };
    for index in &part.removed_indexes {
        let removed = in_part(&index.as_part(), prefix, meter)?.0;
        removed
            .into_iter()
            .for_each(|(symbol, count)| tally.subtract(symbol, count));
    }
    for_each_in_removed(part, prefix, meter, |symbol| tally.subtract(symbol, 1))?;
    Ok(tally)
}

/// These searches differ only at their end, so they share their pages. The empty prefix has no
/// number of `hits`, and ends no document.
fn by_counting_each_byte(
    segment: &Segment,
    prefix: &[u8],
    mut hits: Option<u64>,
    meter: &mut Meter,
) -> Result<Tally> {
    let count = |&byte: &u8, meter: &mut Meter| segment.count(&[prefix, &[byte]].concat(), meter);
    read_ahead(segment.remote(), 0..=255, meter, count)?;
    let mut tally = Tally::default();
    for byte in 0..=255 {
        if hits != Some(0) {
            let count = count(&byte, meter)?;
            tally.add(Some(byte.into()), count);
            hits = hits.map(|it| it.saturating_sub(count));
        }
    }
    tally.add(None, hits.unwrap_or(0));
    Ok(tally)
}

/// There are too many tokens to ask for each. The tree groups the hits by their next token, and the
/// text at one hit of each group says which that is.
fn by_subtrees(segment: &Segment, prefix: &[u8], meter: &mut Meter) -> Result<Tally> {
    let (len, width) = (prefix.len() as u64, segment.starts().symbol_bytes());
    let mut groups = segment.groups(prefix, prefix.len() + width, meter)?;
    groups.sort_unstable_by_key(|group| group.position);
    let (text, mut reader, mut tally) = (segment.text(), TextReader::default(), Tally::default());
    for some in groups.chunks(SYMBOLS_READ_AHEAD) {
        text.prefetch_each(some.iter().map(|it| it.position + len), width, meter)?;
        for group in some {
            tally.add(
                reader.symbol_at(text, group.position + len, meter)?,
                group.count,
            );
        }
    }
    Ok(tally)
}

fn by_listing(part: &Part, matches: Matches, len: u64, meter: &mut Meter) -> Result<Tally> {
    let (mut hits, mut reader) = (PartHits::new(matches, Order::Any), TextReader::default());
    let (text, mut tally) = (part.segment.text(), Tally::default());
    let look_at = |_, at, meter: &mut Meter| text.expect(at + len..at + len + 1, meter);
    while let Some((span, offset)) = hits.next_with(part, meter, look_at)? {
        let after = Some(span.text.start + offset + len).filter(|&at| at < span.text.end);
        let symbol = after
            .map(|at| reader.symbol_at(text, at, meter))
            .transpose()?;
        tally.add(symbol.flatten(), 1);
    }
    Ok(tally)
}
