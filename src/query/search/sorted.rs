//! The documents that a search may match, in the order of a field or backwards.
//!
//! For a common pattern, the first few in that order have it, so they are checked one by one. For a rare one, a
//! segment's matches are listed first. Its count says which is cheaper. Checks that have cost as much as the
//! list would give way to it.

use super::filter::Verdicts;
use super::options::Search;
use super::source::Wanted;
use crate::Result;
use crate::pager::Context;
use crate::query::Document;
use crate::query::literals;
use crate::query::order::{Candidate, SortedDocuments, Sorting};
use crate::query::results::Producer;
use crate::segment::Segment;
use crate::store::{LiveSegment, State};

/// About how many results a caller who may stop early wants.
pub const FIRST_RESULTS: u64 = 20;

/// A document of up to so many pages is checked by reading it whole. A longer one is searched as a segment is.
const MOST_PAGES_READ_WHOLE: u64 = 4;

/// Looking at a page that is in the pool takes this share of the time of reading one.
const COST_OF_A_LOOK: f64 = 1.0 / 16.0;

#[derive(Clone, Copy)]
enum Plan {
    Undecided,
    /// While the checks cost no more pages than the budget.
    Checking {
        budget: u64,
        done: Checks,
    },
    Listed,
}

impl Plan {
    fn checking(budget: u64) -> Self {
        Self::Checking {
            budget,
            done: Checks::default(),
        }
    }
}

/// Documents from anywhere in a segment, and their length in all.
#[derive(Clone, Copy, Default)]
struct Checks {
    documents: u64,
    bytes: u64,
}

impl Checks {
    /// In pages read. The more checks there are, the more of them find their pages in the pool.
    fn cost(self, segment: &Segment) -> u64 {
        let distinct = |looks: f64, pages: u64| pages as f64 * -(-looks / pages as f64).exp_m1();
        let looks = self.documents as f64 + self.bytes as f64 / segment.positions_per_page() as f64;
        let starts = distinct(self.documents as f64, segment.documents().pages_of_starts());
        (distinct(looks, segment.text_pages()) + starts + looks * COST_OF_A_LOOK).ceil() as u64
    }
}

pub struct SortedMatches {
    search: Search,
    sorting: Sorting,
    documents: SortedDocuments,
    plans: Vec<Plan>,
    pub verdicts: Verdicts,
    wanted: Wanted,
    /// Whether those are wanted in which no line matches.
    is_opposite: bool,
    /// Of the last document that was checked.
    text: Vec<u8>,
}

impl SortedMatches {
    pub fn new(search: &Search, sorting: &Sorting, wanted: Wanted) -> Self {
        Self {
            search: search.clone(),
            sorting: sorting.clone(),
            documents: SortedDocuments::among(sorting, true, |it| {
                search.0.accepts(it) && search.0.matcher.is_in(&it.text)
            }),
            plans: vec![Plan::Undecided; sorting.state.segments.len()],
            verdicts: Verdicts::lasting(),
            wanted,
            is_opposite: false,
            text: Vec::new(),
        }
    }

    pub fn without_match(search: &Search, sorting: &Sorting) -> Self {
        Self {
            search: search.clone(),
            sorting: sorting.clone(),
            documents: SortedDocuments::among(sorting, false, |it| {
                search.0.accepts(it) && !search.0.matcher.is_in(&it.text)
            }),
            plans: vec![Plan::checking(0); sorting.state.segments.len()],
            verdicts: Verdicts::lasting(),
            wanted: Wanted::Documents,
            is_opposite: true,
            text: Vec::new(),
        }
    }

    /// The next candidate, and whether it is sure to be a result.
    pub fn next_candidate(&mut self, cx: &mut Context) -> Result<Option<(Candidate, bool)>> {
        loop {
            let home = match self.documents.next_candidate(cx)? {
                Some(Candidate::Stored(home)) => home,
                other => return Ok(other.map(|it| (it, true))),
            };
            let state = &self.sorting.state;
            let live = &state.segments[home.part];
            if matches!(self.plans[home.part], Plan::Undecided) {
                self.plans[home.part] = Plan::checking(self.pages_for_checks(state, live, cx)?);
            }
            let Plan::Checking { budget, done } = &mut self.plans[home.part] else {
                return Ok(Some((Candidate::Stored(home), true)));
            };
            let span = live.segment.documents().span(home.id, cx)?;
            done.documents += 1;
            done.bytes += span.len();
            if done.cost(&live.segment) <= *budget {
                if span.len() > MOST_PAGES_READ_WHOLE * live.segment.positions_per_page() {
                    return Ok(Some((Candidate::Stored(home), false)));
                }
                self.text.clear();
                live.segment.read_text(span.text, &mut self.text, cx)?;
                if self.search.0.matcher.is_in(&self.text) {
                    return Ok(Some((
                        Candidate::Stored(home),
                        !self.search.0.has_conditions(),
                    )));
                }
                continue;
            }
            cx.note(live.segment.path(), || {
                "list the documents that match, and sort those".to_owned()
            });
            let (search, workspace) = (&self.search.0, &state.store.workspace);
            let ids = if self.is_opposite {
                search.unmatched_in(live, workspace, &self.verdicts, cx)?
            } else {
                search.matched_in(live, workspace, &self.verdicts, cx)?
            };
            let is_result = ids.contains(home.id);
            self.plans[home.part] = Plan::Listed;
            self.documents
                .narrow(home.part, ids, self.wanted == Wanted::Lines, cx)?;
            if is_result {
                return Ok(Some((Candidate::Stored(home), true)));
            }
        }
    }

    /// What listing the segment's matches would read, or 0 if checks are expected to read more.
    fn pages_for_checks(&self, state: &State, live: &LiveSegment, cx: &mut Context) -> Result<u64> {
        let (segment, matcher) = (&live.segment, &self.search.0.matcher);
        let scan_pages = live.pages_to_scan(cx)?;
        let required = matcher.required(segment.starts());
        let chosen = cx
            .without_notes(|cx| literals::choose(segment, required, scan_pages, "the lines", cx))?;
        let documents = u64::from(segment.documents().count());
        let (hits, to_list) = match chosen {
            literals::Way::Scan(_) => (documents, scan_pages),
            literals::Way::Hits(choice, _) => {
                let hits = choice.hits();
                let reads_text = segment.names_pages() || !matcher.is_plain(segment);
                let text = if reads_text { hits.min(scan_pages) } else { 0 };
                (
                    hits,
                    choice
                        .pages_to_list()
                        .saturating_add(text + hits.min(segment.documents().pages_of_starts())),
                )
            }
        };
        let all_documents: u64 = state
            .segments
            .iter()
            .map(|it| u64::from(it.segment.documents().count()))
            .sum();
        let checks =
            (FIRST_RESULTS * documents).div_ceil(all_documents) * documents.div_ceil(hits.max(1));
        let expected = Checks {
            documents: checks,
            bytes: checks.saturating_mul(segment.text_bytes() / documents),
        };
        if expected.cost(segment) > to_list {
            return Ok(0);
        }
        cx.note(segment.path(), || {
            format!("check the documents in their order, for up to {to_list} pages")
        });
        Ok(to_list)
    }

    pub fn load(&self, candidate: Candidate, cx: &mut Context) -> Result<Document> {
        self.documents.load(candidate, cx)
    }
}

/// For the documents without a match, all of which are sure.
impl Producer for SortedMatches {
    type Item = Document;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Document>> {
        self.next_candidate(cx)?
            .map(|it| self.load(it.0, cx))
            .transpose()
    }
}
