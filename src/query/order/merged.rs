//! Merging the orders of the segments and the fresh tier.
//!
//! A segment is read only when its turn has come. Until then its least or greatest value stands for it.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use roaring::RoaringBitmap;

use super::walk::Walk;
use super::{Home, Sorting};
use crate::Result;
use crate::fields::{Key, Record};
use crate::fresh::FreshDocument;
use crate::pager::Context;
use crate::query::Document;

pub enum Candidate {
    Stored(Home),
    Fresh(FreshDocument),
}

/// Where a document comes in the order.
#[derive(Clone, PartialEq, Eq)]
struct Turn {
    key: Option<Key>,
    home: Home,
    is_reversed: bool,
    /// Whether it only says that the next document of its segment comes no sooner.
    is_bound: bool,
}

impl Ord for Turn {
    fn cmp(&self, other: &Self) -> Ordering {
        let rising = (&self.key, self.home).cmp(&(&other.key, other.home));
        let missing_last = self.key.is_none().cmp(&other.key.is_none());
        missing_last.then(if self.is_reversed {
            rising.reverse()
        } else {
            rising
        })
    }
}

impl PartialOrd for Turn {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

pub struct SortedDocuments {
    sorting: Sorting,
    /// One for each segment that may have more.
    turns: BinaryHeap<Reverse<Turn>>,
    walks: Vec<Option<Walk>>,
    /// The next one is last.
    fresh: Vec<(Turn, FreshDocument)>,
    wants_text: bool,
}

impl SortedDocuments {
    pub fn new(sorting: &Sorting) -> Self {
        Self::among(sorting, false, |_| true)
    }

    /// With only the fresh documents that `accept` takes. `wants_text` is whether the caller will read the text of
    /// each of the others.
    pub fn among(
        sorting: &Sorting,
        wants_text: bool,
        accept: impl Fn(&FreshDocument) -> bool,
    ) -> Self {
        let Sorting {
            state,
            field,
            is_reversed,
            ..
        } = sorting;
        let turn = |key, home, is_bound| Turn {
            key,
            home,
            is_reversed: *is_reversed,
            is_bound,
        };
        let mut turns = BinaryHeap::new();
        for (part, live) in state.segments.iter().enumerate() {
            let table = field
                .as_ref()
                .and_then(|it| live.segment.field(it))
                .map(|it| it.table);
            let bound = table.filter(|it| it.valued > 0).map(|it| {
                if *is_reversed {
                    &it.greatest
                } else {
                    &it.least
                }
            });
            turns.push(Reverse(turn(bound.cloned(), Home { part, id: 0 }, true)));
        }
        let mut fresh = Vec::new();
        for (home, document) in Home::all_fresh(state).filter(|it| accept(&it.1)) {
            let key = field
                .as_ref()
                .and_then(|it| Record::of(&document.label).keys(it).pop());
            fresh.push((turn(key, home, false), document));
        }
        if let Some(start) = &sorting.start {
            let before_all = Home {
                part: if *is_reversed { usize::MAX } else { 0 },
                id: 0,
            };
            let first = turn(start.key.clone(), start.home.unwrap_or(before_all), false);
            fresh.retain(|it| it.0 >= first);
        }
        fresh.sort_unstable_by(|a, b| b.0.cmp(&a.0));
        Self {
            sorting: sorting.clone(),
            turns,
            walks: state.segments.iter().map(|_| None).collect(),
            fresh,
            wants_text,
        }
    }

    pub fn next_candidate(&mut self, cx: &mut Context) -> Result<Option<Candidate>> {
        loop {
            let first = self.turns.peek();
            if let Some((_, document)) = self
                .fresh
                .pop_if(|it| first.is_none_or(|first| it.0 < first.0))
            {
                return Ok(Some(Candidate::Fresh(document)));
            }
            let Some(Reverse(turn)) = self.turns.pop() else {
                return Ok(None);
            };
            let home = turn.home;
            if !turn.is_bound {
                self.turns.push(Reverse(Turn {
                    is_bound: true,
                    ..turn
                }));
                return Ok(Some(Candidate::Stored(home)));
            }
            let walk = match &mut self.walks[home.part] {
                Some(walk) => walk,
                none => none.insert(Walk::new(&self.sorting, home.part, self.wants_text, cx)?),
            };
            match walk.next(&self.sorting, cx)? {
                Some((id, key)) => self.turns.push(Reverse(Turn {
                    key,
                    home: Home { id, ..home },
                    is_bound: false,
                    ..turn
                })),
                None => self.walks[home.part] = None,
            }
        }
    }

    /// Of the segment that gave the last candidate, only these documents come from here on.
    pub fn narrow(
        &mut self,
        part: usize,
        ids: RoaringBitmap,
        wants_text: bool,
        cx: &mut Context,
    ) -> Result<()> {
        let walk = self.walks[part]
            .as_mut()
            .expect("it has just given a document");
        walk.wants_text = wants_text;
        walk.narrow(ids, &self.sorting, cx)
    }

    pub fn load(&self, candidate: Candidate, cx: &mut Context) -> Result<Document> {
        match candidate {
            Candidate::Fresh(document) => Ok(Document::fresh(document)),
            Candidate::Stored(home) => {
                let live = &self.sorting.state.segments[home.part];
                Document::load(live, live.segment.documents().span(home.id, cx)?, cx)
            }
        }
    }
}
