//! Counting the documents that have hits, and counting by the values of a field.

use std::collections::BTreeMap;

use roaring::RoaringBitmap;

use super::hits::Hits;
use super::order::Home;
use super::positions::Order;
use super::sought::Strands;
use super::{Answer, LocateOptions, Snapshot};
use crate::fields::{Field, Key, Record};
use crate::pager::Context;
use crate::segment::ValuePage;
use crate::store::State;
use crate::{AsSymbols, Error, FieldValue, Result};

/// So many documents have their values looked up together.
const DOCUMENTS_PER_ROUND: usize = 1 << 16;

type Groups = Vec<(Option<FieldValue>, u64)>;

impl Snapshot {
    /// What [`Self::count_with`] counts, for each value of a [field](crate::Options::fields). The values rise, and
    /// `None`, for documents that have no value, comes last. A document counts for each of its labels.
    ///
    /// It lists the hits, and holds each value that has any.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// let index = sufdex::Options::new().fields(["year"]).create(folder.path())?;
    /// let mut batch = index.batch()?;
    /// batch.add_with_metadata("a", "banana", r#"{"year": 2024}"#)?;
    /// batch.add("b", "mango")?;
    /// batch.commit()?;
    ///
    /// let counts = index.snapshot().count_by("an", "year", &Default::default())?.value;
    /// assert_eq!(counts, [(Some(2024.into()), 2), (None, 1)]);
    /// # Ok(())
    /// # }
    /// ```
    pub fn count_by(
        &self,
        pattern: impl AsSymbols,
        field: &str,
        options: &LocateOptions,
    ) -> Result<Answer<Groups>> {
        let mut tally = Tally {
            state: &self.state,
            field: self.state.fields.get(field)?,
            waiting: Vec::new(),
            counts: BTreeMap::new(),
            missing: 0,
        };
        let strands = self.sought_to_count(pattern.as_symbols(), options)?;
        Answer::measure(self.pool(), |cx| {
            if options.wants_one_per_document {
                for (part, ids) in self.documents_with(strands, cx)?.into_iter().enumerate() {
                    ids.into_iter()
                        .try_for_each(|id| tally.add(Home { part, id }, cx))?;
                }
            } else {
                self.for_each_hit(strands, cx, |home, cx| tally.add(home, cx))?;
            }
            tally.finish(cx)
        })
    }

    /// The numbers of those that have a hit, for each segment and fresh tier.
    pub(super) fn documents_with(
        &self,
        strands: Strands,
        cx: &mut Context,
    ) -> Result<Vec<RoaringBitmap>> {
        let mut parts =
            vec![RoaringBitmap::new(); self.state.segments.len() + self.state.fresh.tiers().len()];
        self.for_each_hit(strands, cx, |home, _| {
            parts[home.part].insert(home.id);
            Ok(())
        })?;
        Ok(parts)
    }

    fn for_each_hit(
        &self,
        strands: Strands,
        cx: &mut Context,
        mut visit: impl FnMut(Home, &mut Context) -> Result<()>,
    ) -> Result<()> {
        for (_, sought) in strands {
            Hits::new(self, sought, Order::Any).for_each(cx, |home, _, cx| visit(home, cx))?;
        }
        Ok(())
    }
}

struct Tally<'a> {
    state: &'a State,
    field: &'a Field,
    /// Documents whose values have not been looked up, each with its count.
    waiting: Vec<(Home, u64)>,
    counts: BTreeMap<Key, u64>,
    missing: u64,
}

impl Tally<'_> {
    fn add(&mut self, home: Home, cx: &mut Context) -> Result<()> {
        match self.waiting.last_mut() {
            Some((last, count)) if *last == home => *count += 1,
            _ => self.waiting.push((home, 1)),
        }
        if self.waiting.len() == DOCUMENTS_PER_ROUND {
            self.look_up(cx)?;
        }
        Ok(())
    }

    fn look_up(&mut self, cx: &mut Context) -> Result<()> {
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.sort_unstable();
        let (stored, fresh) =
            waiting.split_at(waiting.partition_point(|it| it.0.part < self.state.segments.len()));
        for of_one_segment in stored.chunk_by(|a, b| a.0.part == b.0.part) {
            self.look_up_stored(of_one_segment, cx)?;
        }
        if fresh.is_empty() {
            return Ok(());
        }
        let documents = BTreeMap::from_iter(Home::all_fresh(self.state));
        for (home, count) in fresh {
            let keys = Record::of(&documents[home].label).keys(self.field);
            self.missing += count * u64::from(keys.is_empty());
            keys.into_iter()
                .for_each(|key| *self.counts.entry(key).or_default() += count);
        }
        Ok(())
    }

    fn look_up_stored(&mut self, documents: &[(Home, u64)], cx: &mut Context) -> Result<()> {
        let Some(stored) = self.state.segments[documents[0].0.part]
            .segment
            .field(self.field)
        else {
            self.missing += documents.iter().map(|it| it.1).sum::<u64>();
            return Ok(());
        };
        cx.prefetch(documents, |it, cx| stored.places_of(it.0.id, cx, drop))?;
        let mut places = Vec::new();
        for &(home, count) in documents {
            stored.places_of(home.id, cx, |place| places.push((place, count)))?;
        }
        places.sort_unstable();
        let (valued, missing) =
            places.split_at(places.partition_point(|it| it.0 < stored.table.valued));
        self.missing += missing.iter().map(|it| it.1).sum::<u64>();
        cx.prefetch(valued, |it, cx| stored.look_at_value(it.0, cx))?;
        let mut page = ValuePage::default();
        for &(place, count) in valued {
            *self
                .counts
                .entry(page.key_at(stored, place, cx)?.into())
                .or_default() += count;
        }
        Ok(())
    }

    fn finish(mut self, cx: &mut Context) -> Result<Groups> {
        self.look_up(cx)?;
        let malformed = || {
            Error::damaged(
                self.state.store.path(),
                None,
                format!("a value of the field {:?} is malformed", self.field.name),
            )
        };
        let mut all = Vec::new();
        for (key, &count) in &self.counts {
            all.push((Some(self.field.value_of(key).ok_or_else(malformed)?), count));
        }
        all.extend((self.missing > 0).then_some((None, self.missing)));
        Ok(all)
    }
}
