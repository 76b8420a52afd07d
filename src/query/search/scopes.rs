//! Where a search looks next: in a whole segment, or if it is sorted, in one document.

use super::filter::Verdicts;
use super::options::Search;
use super::segment_lines::{LINE_BYTES, SegmentLines};
use super::sorted::SortedMatches;
use super::source::Wanted;
use crate::Result;
use crate::fresh::FreshDocument;
use crate::pager::Context;
use crate::query::Document;
use crate::query::answers::Answers;
use crate::query::order::{Candidate, Home, Sorting};
use crate::store::LiveSegment;

/// Of context, on either side of a hit.
const MOST_LINES_PREFETCHED: u64 = 50;

pub enum Scope {
    /// With its number.
    Segment(usize, Box<SegmentLines>),
    /// It has passed the search's conditions.
    Fresh(FreshDocument),
    /// It is known to match, and none of its lines is wanted.
    Match(Document),
}

enum Way {
    AsStored {
        plans: Answers<SegmentLines>,
        verdicts: Verdicts,
        fresh: std::vec::IntoIter<FreshDocument>,
    },
    Sorted(Box<SortedMatches>),
}

pub struct Scopes {
    pub search: Search,
    pub sorting: Sorting,
    pub wanted: Wanted,
    way: Way,
}

impl Scopes {
    pub fn new(search: &Search, sorting: &Sorting, wanted: Wanted) -> Self {
        let way = if sorting.is_as_stored() {
            let fresh = Home::all_fresh(&sorting.state).filter(|it| it.0 >= sorting.first_home());
            Way::AsStored {
                plans: Answers::default(),
                verdicts: Verdicts::default(),
                fresh: Vec::from_iter(fresh.map(|it| it.1)).into_iter(),
            }
        } else {
            Way::Sorted(Box::new(SortedMatches::new(search, sorting, wanted)))
        };
        Self {
            search: search.clone(),
            sorting: sorting.clone(),
            wanted,
            way,
        }
    }

    pub fn next(&mut self, cx: &mut Context) -> Result<Option<Scope>> {
        let (search, state) = (&self.search.0, &self.sorting.state);
        let workspace = &state.store.workspace;
        let start = self
            .sorting
            .start
            .as_ref()
            .and_then(|it| Some((it.home?, it.offset)));
        let lines_of = |accepted: &LiveSegment, start: Option<(Home, u64)>, cx: &mut Context| {
            let mut lines =
                SegmentLines::new(accepted, workspace, &search.matcher, self.wanted, cx)?;
            let (before, after) = search.options.context;
            lines.margin += before.max(after).min(MOST_LINES_PREFETCHED) * LINE_BYTES;
            if let Some((home, offset)) = start {
                lines.start_at(home.id, offset, cx)?;
            }
            Result::Ok(lines)
        };
        match &mut self.way {
            Way::AsStored {
                plans,
                verdicts,
                fresh,
            } => {
                let first = self.sorting.first_home().part.min(state.segments.len());
                let plan = |live: &LiveSegment, cx: &mut Context| {
                    let start = start.filter(|_| live.id == state.segments[first].id);
                    lines_of(
                        &search.accepted_in(live, workspace, verdicts, cx)?,
                        start,
                        cx,
                    )
                };
                let planned =
                    plans.next_to_read(&state.segments[first..], cx, plan, |_, lines, cx| {
                        lines.begin(cx)
                    })?;
                let segment =
                    planned.map(|(number, lines)| Scope::Segment(first + number, Box::new(lines)));
                Ok(segment.or_else(|| fresh.find(|it| search.accepts(it)).map(Scope::Fresh)))
            }
            Way::Sorted(matches) => Ok(match matches.next_candidate(cx)? {
                None => None,
                Some((candidate, true)) if self.wanted == Wanted::Documents => {
                    Some(Scope::Match(matches.load(candidate, cx)?))
                }
                Some((Candidate::Fresh(document), _)) => Some(Scope::Fresh(document)),
                Some((Candidate::Stored(home), is_sure)) => {
                    let mut only = state.segments[home.part].filtered([home.id].into());
                    let lines = cx.without_notes(|cx| {
                        if !is_sure {
                            only = search.accepted_in(&only, workspace, &matches.verdicts, cx)?;
                        }
                        lines_of(&only, start.filter(|it| it.0 == home), cx)
                    })?;
                    Some(Scope::Segment(home.part, Box::new(lines)))
                }
            }),
        }
    }
}
