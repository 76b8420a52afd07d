//! The documents of one segment, in the order of a field or of their numbers.

use std::collections::VecDeque;
use std::ops::Range;

use roaring::RoaringBitmap;

use super::{Sorting, Start};
use crate::Result;
use crate::fields::Key;
use crate::pager::Context;
use crate::segment::{StoredField, ValuePage};
use crate::store::LiveSegment;

/// Without a field, so many numbers are gone through at a time.
const IDS_PER_STEP: u64 = 256;
const MOST_IDS_SORTED: u64 = 1 << 16;

/// At first, and at the most.
const DOCUMENTS_PREFETCHED: [usize; 2] = [64, 4096];
const MOST_TEXT_PREFETCHED: u64 = 32 << 10;
const MOST_PAGES_PER_STEP: u64 = 256;

/// In a segment that does without the field, a document's place is its number, and none has a value.
pub struct Walk {
    live: LiveSegment,
    /// The places that have not been looked at: those with a value, and the others.
    left: [Range<u64>; 2],
    /// Places that come before those, each with its document.
    ready: VecDeque<(u64, u32)>,
    /// So many of them have been prefetched.
    prefetched: usize,
    next_prefetched: usize,
    pages_per_step: u64,
    page: ValuePage,
    /// Whether the caller will read the documents' text.
    pub(super) wants_text: bool,
}

fn field_of<'a>(live: &'a LiveSegment, sorting: &Sorting) -> Option<StoredField<'a>> {
    live.segment.field(sorting.field.as_ref()?)
}

pub fn place_of(stored: Option<StoredField>, id: u32, cx: &mut Context) -> Result<u64> {
    let mut place = id.into();
    if let Some(stored) = stored {
        stored.places_of(id, cx, |it| place = it)?;
    }
    Ok(place)
}

/// The value at a place, if it has one.
pub fn key_at(
    stored: Option<StoredField>,
    place: u64,
    page: &mut ValuePage,
    cx: &mut Context,
) -> Result<Option<Key>> {
    let stored = stored.filter(|it| place < it.table.valued);
    stored
        .map(|it| page.key_at(it, place, cx).map(Key::from))
        .transpose()
}

impl Walk {
    pub fn new(sorting: &Sorting, part: usize, wants_text: bool, cx: &mut Context) -> Result<Self> {
        let live = &sorting.state.segments[part];
        let stored = field_of(live, sorting);
        let valued = stored.map_or(0, |it| it.table.valued);
        let entries = stored.map_or(
            live.segment.documents().count().into(),
            StoredField::entries,
        );
        let mut walk = Self {
            live: live.clone(),
            left: [0..valued, valued..entries],
            ready: VecDeque::new(),
            prefetched: 0,
            next_prefetched: DOCUMENTS_PREFETCHED[0],
            pages_per_step: 1,
            page: ValuePage::default(),
            wants_text,
        };
        if let Some(start) = &sorting.start {
            walk.skip_to(start, part, stored, sorting.is_reversed, cx)?;
        }
        walk.look_up_if_few(sorting, cx)?;
        Ok(walk)
    }

    fn skip_to(
        &mut self,
        start: &Start,
        part: usize,
        stored: Option<StoredField>,
        is_reversed: bool,
        cx: &mut Context,
    ) -> Result<()> {
        let (phase, ties) = match (&start.key, stored) {
            (Some(key), Some(stored)) => (0, stored.places_with(key, cx)?),
            (Some(_), None) => return Ok(()),
            (None, _) => {
                self.left[0] = 0..0;
                (1, self.left[1].clone())
            }
        };
        let cut = match start.home {
            Some(home) if home.part == part => {
                place_of(stored, home.id, cx)? + u64::from(is_reversed)
            }
            Some(home) if home.part < part => ties.start,
            None if !is_reversed => ties.start,
            _ => ties.end,
        };
        let left = &mut self.left[phase];
        let cut = cut.clamp(left.start, left.end);
        *left = if is_reversed {
            left.start..cut
        } else {
            cut..left.end
        };
        Ok(())
    }

    /// From here on, only these documents come.
    pub fn narrow(
        &mut self,
        ids: RoaringBitmap,
        sorting: &Sorting,
        cx: &mut Context,
    ) -> Result<()> {
        self.live = self.live.filtered(ids);
        self.ready.retain(|it| self.live.is_live(it.1));
        self.prefetched = 0;
        self.next_prefetched = DOCUMENTS_PREFETCHED[0];
        self.look_up_if_few(sorting, cx)
    }

    /// Finds the place of each document, if that reads less than going through the order might.
    fn look_up_if_few(&mut self, sorting: &Sorting, cx: &mut Context) -> Result<()> {
        let stored = field_of(&self.live, sorting);
        let most = stored.map_or(MOST_IDS_SORTED, |it| it.entries() / it.entries_per_page());
        if self.live.filter.as_ref().is_none_or(|it| it.len() > most) {
            return Ok(());
        }
        let ids = Vec::from_iter(self.live.all_live());
        let mut found = Vec::new();
        cx.fan_out(
            &ids,
            usize::MAX,
            |&id, cx| Ok((place_of(stored, id, cx)?, id)),
            |it| found.push(it),
        )?;
        found.sort_unstable();
        if sorting.is_reversed {
            found.reverse();
        }
        for places in std::mem::take(&mut self.left) {
            self.ready
                .extend(found.iter().filter(|it| places.contains(&it.0)));
        }
        Ok(())
    }

    /// The next document and its value.
    pub fn next(
        &mut self,
        sorting: &Sorting,
        cx: &mut Context,
    ) -> Result<Option<(u32, Option<Key>)>> {
        let is_due = cx.costs.prefetches && self.prefetched == 0;
        let wanted = if is_due { self.next_prefetched } else { 1 };
        while self.ready.len() < wanted && self.step(sorting, cx)? {}
        let stored = field_of(&self.live, sorting);
        if is_due {
            self.prefetched = self.ready.len().min(wanted);
            self.next_prefetched = DOCUMENTS_PREFETCHED[1].min(4 * wanted);
            cx.prefetch(self.ready.iter().take(wanted), |&&(place, id), cx| {
                self.look_at(stored, place, id, cx)
            })?;
        }
        self.prefetched = self.prefetched.saturating_sub(1);
        let Some((place, id)) = self.ready.pop_front() else {
            return Ok(None);
        };
        Ok(Some((id, key_at(stored, place, &mut self.page, cx)?)))
    }

    fn look_at(
        &self,
        stored: Option<StoredField>,
        place: u64,
        id: u32,
        cx: &mut Context,
    ) -> Result<()> {
        let segment = &self.live.segment;
        // None of these waits for the others.
        let key = stored
            .filter(|it| place < it.table.valued)
            .map_or(Ok(()), |it| it.look_at_value(place, cx));
        let name = segment.documents().name(id, cx);
        let text = segment.documents().span(id, cx)?.text;
        if self.wants_text {
            segment.text().prefetch(
                text.start..text.end.min(text.start + MOST_TEXT_PREFETCHED),
                cx,
            )?;
        }
        key.and(name).map(drop)
    }

    /// Looks at the next places. Returns false if none were left.
    fn step(&mut self, sorting: &Sorting, cx: &mut Context) -> Result<bool> {
        cx.check_cancelled()?;
        let Some(left) = self.left.iter_mut().find(|it| !it.is_empty()) else {
            return Ok(false);
        };
        let stored = field_of(&self.live, sorting);
        let per_page = stored.map_or(IDS_PER_STEP, StoredField::entries_per_page);
        let places = if sorting.is_reversed {
            let start = left
                .end
                .div_ceil(per_page)
                .saturating_sub(self.pages_per_step)
                * per_page;
            let start = start.max(left.start);
            start..std::mem::replace(&mut left.end, start)
        } else {
            let end = left
                .end
                .min((left.start / per_page + self.pages_per_step) * per_page);
            std::mem::replace(&mut left.start, end)..end
        };
        if cx.costs.prefetches {
            self.pages_per_step = MOST_PAGES_PER_STEP.min(4 * self.pages_per_step);
        }
        let mut found = Vec::new();
        let mut keep = |place, id| found.extend(self.live.is_live(id).then_some((place, id)));
        match stored {
            Some(stored) => stored.for_each_at(places, cx, keep)?,
            None => places.for_each(|place| keep(place, place as u32)),
        }
        if sorting.is_reversed {
            found.reverse();
        }
        self.ready.extend(found);
        Ok(true)
    }
}
