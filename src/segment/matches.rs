//! The occurrences of one pattern in one segment.

use std::any::Any;
use std::collections::BTreeMap;

use smallvec::{SmallVec, smallvec};

use super::text::Text;
use crate::Result;
use crate::pager::Meter;

/// A layout's own cursor over positions.
pub trait Listing: Any + Send + Sync + CloneListing {
    /// Appends some positions, perhaps none. Returns false if none were left.
    fn step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool>;

    fn ascends(&self) -> bool {
        false
    }

    /// Takes on the positions of `other`, if listing both together is quicker. Neither has begun.
    fn join(&mut self, _other: &dyn Any) -> bool {
        false
    }
}

pub trait CloneListing {
    fn boxed_clone(&self) -> Box<dyn Listing>;
}

impl<L: Listing + Clone + 'static> CloneListing for L {
    fn boxed_clone(&self) -> Box<dyn Listing> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Listing> {
    fn clone(&self) -> Self {
        (**self).boxed_clone()
    }
}

impl Listing for Vec<u64> {
    fn step(&mut self, _: &Text, out: &mut Vec<u64>, _: &mut Meter) -> Result<bool> {
        let had_any = !self.is_empty();
        out.append(self);
        Ok(had_any)
    }
}

/// A cursor over positions, in no useful order. A clone lists what is left once more.
#[derive(Clone)]
pub struct Matches {
    count: Option<u64>,
    pages_to_list: f64,
    /// The current one is last.
    listings: SmallVec<[Box<dyn Listing>; 1]>,
    /// The same positions among others, where those are quicker to list.
    superset: Option<Box<Self>>,
}

impl Matches {
    pub(super) fn none() -> Self {
        Self::union(Vec::new())
    }

    pub(super) fn counted(count: u64, pages_to_list: f64, listing: impl Listing + 'static) -> Self {
        Self {
            count: Some(count),
            pages_to_list,
            listings: smallvec![Box::new(listing) as _],
            superset: None,
        }
    }

    /// Positions that are in memory already.
    pub fn of(positions: Vec<u64>) -> Self {
        Self::counted(positions.len() as u64, 0.0, positions)
    }

    pub(super) fn uncounted(listing: impl Listing + 'static) -> Self {
        Self {
            count: None,
            ..Self::counted(0, f64::INFINITY, listing)
        }
    }

    /// The positions of all of these, which were found in one segment and have not been listed.
    pub fn union(all: Vec<Self>) -> Self {
        Self {
            count: (all.iter()).try_fold(0, |sum: u64, it| sum.checked_add(it.count?)),
            pages_to_list: all.iter().map(|it| it.pages_to_list).sum(),
            listings: joined(all.into_iter().flat_map(|it| it.listings)),
            superset: None,
        }
    }

    pub(super) fn or_superset(mut self, superset: Option<Self>) -> Self {
        let is_quicker = |it: &Self| it.pages_to_list < self.pages_to_list;
        self.superset = superset.filter(is_quicker).map(Box::new);
        self
    }

    /// Lets in positions that are no hits, if that makes the listing quicker. None may have been
    /// listed yet.
    pub fn allow_false_positives(&mut self) {
        if let Some(superset) = self.superset.take() {
            *self = *superset;
        }
    }

    /// How many there are in all, if that is known without listing them.
    #[inline]
    pub fn known_count(&self) -> Option<u64> {
        self.count
    }

    /// Whether the positions come in increasing order.
    pub fn ascends(&self) -> bool {
        matches!(&self.listings[..], [only] if only.ascends())
    }

    /// How many there are in all. None may have been listed yet.
    pub fn count(mut self, text: &Text, meter: &mut Meter) -> Result<u64> {
        let (mut count, mut positions) = (0, Vec::new());
        while self.count.is_none() && self.step(text, &mut positions, meter)? {
            count += positions.drain(..).len() as u64;
        }
        Ok(self.count.unwrap_or(count))
    }

    /// About how many pages listing them reads, or as many pages of text as would take as long.
    pub fn pages_to_list(&self) -> u64 {
        Self::pages_to_list_all([self])
    }

    pub fn pages_to_list_all<'a>(all: impl IntoIterator<Item = &'a Self>) -> u64 {
        all.into_iter()
            .map(|it| it.pages_to_list)
            .sum::<f64>()
            .ceil() as u64
    }

    /// Appends the positions that one step finds, perhaps none. Returns false if none were
    /// left. `text` is that of the segment that they were found in.
    pub fn step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool> {
        while let Some(last) = self.listings.last_mut()
            && !last.step(text, out, meter)?
        {
            self.listings.pop();
        }
        Ok(!self.listings.is_empty())
    }
}

/// Offers each listing to the first of its type.
fn joined(all: impl Iterator<Item = Box<dyn Listing>>) -> SmallVec<[Box<dyn Listing>; 1]> {
    let (mut kept, mut firsts) = (SmallVec::<[Box<dyn Listing>; 1]>::new(), BTreeMap::new());
    for listing in all {
        let other: &dyn Any = &*listing;
        let first = *firsts.entry(other.type_id()).or_insert(kept.len());
        if !kept.get_mut(first).is_some_and(|it| it.join(other)) {
            kept.push(listing);
        }
    }
    kept
}
