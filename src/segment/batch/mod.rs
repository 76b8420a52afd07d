//! Counting many patterns together, so that they share pages.
//!
//! A count searches a tree, and then looks at the text to confirm what it found. A batch does all
//! its searches in the order of the patterns, and then all its looks in the order of the text.

mod patterns;

use std::borrow::Cow;

pub use patterns::{Patterns, Query};

use super::text::{Text, TextReader};
use crate::cancel;
use crate::pager::Ledger;
use crate::{Result, threads};

const ITEMS_PER_TASK: usize = 2048;

/// What a search found: `count` hits, if the text confirms it.
#[derive(Clone, Copy)]
pub struct Candidate {
    /// The part of the pattern that must stand at `position`, which may be none of it.
    pub query: Query,
    pub position: u64,
    pub count: u64,
}

/// Runs `job` for shares of `items` on the current rayon pool, and joins what those append.
pub fn in_shares<I: Sync, T: Send>(
    items: &[I],
    ledger: &mut Ledger,
    job: impl Fn(&[I], &mut Vec<T>, &mut Ledger) -> Result<()> + Sync,
) -> Result<Vec<T>> {
    let done = threads::map(
        items.chunks(ITEMS_PER_TASK).collect(),
        usize::MAX,
        |share| {
            let (mut out, mut own) = (Vec::with_capacity(share.len()), ledger.for_helper());
            let result = cancel::check().and_then(|()| job(share, &mut out, &mut own));
            (own, result.map(|()| out))
        },
    );
    let (mut all, mut result) = (Vec::with_capacity(items.len()), Ok(()));
    for (own, out) in done {
        ledger.absorb(own);
        result = result.and(out.map(|out| all.extend(out)));
    }
    result.map(|()| all)
}

/// How to read about `bytes` of pages once. If the queries' pool cannot hold so much, they would only
/// push out its other pages, and then each other.
pub fn for_a_pass(text: &Text, bytes: u64) -> Cow<'_, Text> {
    let capacity = text.file.pool().capacity();
    let aside = (bytes > capacity as u64).then(|| text.aside(threads::available()));
    (aside.filter(|it| it.file.pool().capacity() < capacity))
        .map_or(Cow::Borrowed(text), Cow::Owned)
}

/// The numbers of the queries and the counts of those `candidates` that the text confirms.
pub fn confirm(
    text: &Text,
    patterns: &Patterns,
    mut candidates: Vec<Candidate>,
    ledger: &mut Ledger,
) -> Result<Vec<(u32, u64)>> {
    threads::sort_by_key(&mut candidates, |candidate| candidate.position);
    let looks = candidates
        .iter()
        .filter(|candidate| candidate.query.len() > 0);
    let pages = text.pages_at(looks.map(|candidate| candidate.position));
    let text = &*for_a_pass(text, pages * text.positions_per_page());
    in_shares(&candidates, ledger, |candidates, confirmed, ledger| {
        let (mut reader, mut prefetched) = (TextReader::default(), 0);
        for (done, candidate) in candidates.iter().enumerate() {
            let (number, pattern) = (candidate.query.number, patterns.bytes_of(candidate.query));
            if ledger.charge(number, |meter| {
                reader.has_at(text, candidate.position, pattern, meter)
            })? {
                confirmed.push((number, candidate.count));
            }
            prefetched = prefetched.max(done + 1);
            while let Some(later) = candidates.get(prefetched)
                && reader.prefetch_on_last_page(later.position)
            {
                patterns.prefetch(later.query);
                prefetched += 1;
            }
        }
        Ok(())
    })
}
