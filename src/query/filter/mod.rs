//! Choosing documents by their fields and names. The choice becomes a bitmap for each segment, which
//! every query heeds.

mod condition;

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use roaring::RoaringBitmap;

pub use condition::Comparison;

use super::{Answer, Snapshot};
use crate::fields::Record;
use crate::fresh::FreshDocument;
use crate::pager::Context;
use crate::segment::StoredField;
use crate::store::{LiveSegment, State};
use crate::{FieldValue, Result};
use condition::{Condition, Given};

const NAMES_FOR_THREADS: usize = 1024;

/// Which documents [`Snapshot::filter`] keeps. All that it is given must hold.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct Filter {
    conditions: Vec<Given>,
    names: Option<Arc<HashSet<Vec<u8>>>>,
    /// The names of documents to leave out.
    pub(crate) excluded: Arc<HashSet<Vec<u8>>>,
}

impl Filter {
    /// Keeps every document.
    pub fn new() -> Self {
        Self::default()
    }

    /// Keeps the documents whose [field](crate::Options::fields) compares so with `value`. A string may
    /// also spell a number or a time.
    ///
    /// A document that has no value passes no comparison. With labels, it is enough that one passes, but
    /// [`Comparison::NotEqual`] keeps the documents that lack the label.
    pub fn compare(
        mut self,
        field: impl Into<String>,
        comparison: Comparison,
        value: impl Into<FieldValue>,
    ) -> Self {
        self.conditions
            .push(Given::Parts(field.into(), comparison, Some(value.into())));
        self
    }

    /// As [`Self::compare`], from text such as `folder = inbox` or `time < 2024-02-01`. The value may be in
    /// quotes. Without quotes, `null` stands for no value.
    pub fn condition(mut self, condition: impl Into<String>) -> Self {
        self.conditions.push(Given::Text(condition.into()));
        self
    }

    /// Keeps only the documents that have one of these names.
    pub fn names<N: AsRef<[u8]>>(mut self, names: impl IntoIterator<Item = N>) -> Self {
        let names = names.into_iter().map(|it| it.as_ref().to_vec());
        let names = names.filter(|name| {
            self.names
                .as_ref()
                .is_none_or(|earlier| earlier.contains(name))
        });
        self.names = Some(Arc::new(names.collect()));
        self
    }

    pub(crate) fn keeps_all(&self) -> bool {
        self.conditions.is_empty() && self.names.is_none() && self.excluded.is_empty()
    }
}

impl Snapshot {
    /// The same moment, with only the documents that `filter` keeps. All its queries see only those, though
    /// [`Self::info`] still describes the whole index. It can serve any number of queries.
    ///
    /// A condition reads about a page for each 1,500 documents that it keeps or drops, whichever are fewer.
    /// A segment whose range of values rules it out is not read at all. Under a filter, a count has to
    /// look at its hits.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// let index = sufdex::Options::new().fields(["lang"]).create(folder.path())?;
    /// let mut batch = index.batch()?;
    /// batch.add_with_metadata("a", "le chat", r#"{"lang": "fr"}"#)?;
    /// batch.add_with_metadata("b", "a chat", r#"{"lang": "en"}"#)?;
    /// batch.commit()?;
    ///
    /// let french = index.snapshot().filter(&sufdex::Filter::new().condition("lang = fr"))?.value;
    /// assert_eq!(french.count("chat")?.value, 1);
    /// # Ok(())
    /// # }
    /// ```
    pub fn filter(&self, filter: &Filter) -> Result<Answer<Self>> {
        let state = &*self.state;
        let conditions = filter
            .conditions
            .iter()
            .map(|it| Condition::new(it, &state.fields));
        let choice = Choice {
            filter,
            conditions: conditions.collect::<Result<_>>()?,
        };
        Answer::measure(self.pool(), |cx| {
            if filter.keeps_all() {
                return Ok(self.clone());
            }
            let mut filtered = State::clone(state);
            filtered.unfiltered.get_or_insert_with(|| Arc::clone(state));
            filtered.segments.clear();
            cx.fan_out(
                &state.segments,
                super::tiers::MANY_SEGMENTS,
                |live, cx| choice.in_segment(live, cx),
                |live| filtered.segments.extend(live),
            )?;
            for tier in [&mut filtered.fresh.frozen, &mut filtered.fresh.active] {
                *tier = tier.filtered(|it| choice.keeps(it));
            }
            Ok(Self::of(Arc::new(filtered)))
        })
    }
}

struct Choice<'a> {
    filter: &'a Filter,
    conditions: Vec<Condition>,
}

impl Choice<'_> {
    fn keeps(&self, document: &FreshDocument) -> bool {
        let name = &document.label.name[..];
        let record = Record::of(&document.label);
        self.filter
            .names
            .as_ref()
            .is_none_or(|it| it.contains(name))
            && !self.filter.excluded.contains(name)
            && self
                .conditions
                .iter()
                .all(|it| it.holds_for(&record.keys(&it.field)))
    }

    /// `None` if it keeps nothing.
    fn in_segment(&self, live: &LiveSegment, cx: &mut Context) -> Result<Option<LiveSegment>> {
        let mut each = Vec::new();
        for condition in &self.conditions {
            match live.segment.field(&condition.field) {
                Some(stored) if condition.may_hold_in(stored) => each.push((condition, stored)),
                _ => return Ok(None),
            }
        }
        let all = live.all_live();
        let mut kept = all.clone();
        // The conditions on a field of single values share one pass over its order.
        each.sort_by_key(|it| &it.0.field.name);
        let groups = Vec::from_iter(
            each.chunk_by(|a, b| a.0.field.name == b.0.field.name && !a.0.is_on_labels()),
        );
        cx.fan_out(
            &groups,
            usize::MAX,
            |group, cx| passing(group, &all, cx),
            |passing| kept &= passing,
        )?;
        if let Some(names) = self.filter.names.as_ref().filter(|_| !kept.is_empty()) {
            kept &= named(live, names, cx)?;
        }
        kept -= named(live, &self.filter.excluded, cx)?;
        Ok(match kept.len() {
            0 => None,
            len if len == all.len() => Some(live.clone()),
            _ => Some(live.filtered(kept)),
        })
    }
}

/// The documents that pass some conditions on one field.
fn passing(
    conditions: &[(&Condition, StoredField)],
    all: &RoaringBitmap,
    cx: &mut Context,
) -> Result<RoaringBitmap> {
    let (first, stored) = conditions[0];
    if let Some(label) = first.unwanted_label() {
        return Ok(all - stored.documents_at(&[stored.places_with(label, cx)?], cx)?);
    }
    let mut places = first.places_in(stored, cx)?;
    for (condition, _) in &conditions[1..] {
        let more = condition.places_in(stored, cx)?;
        let overlaps = |a: &Range<u64>| {
            Vec::from_iter(more.iter().map(|b| a.start.max(b.start)..a.end.min(b.end)))
        };
        places = places.iter().flat_map(overlaps).collect();
    }
    places.retain(|it| !it.is_empty());
    stored.documents_at(&places, cx)
}

fn named(live: &LiveSegment, names: &HashSet<Vec<u8>>, cx: &mut Context) -> Result<RoaringBitmap> {
    let mut ids = RoaringBitmap::new();
    cx.fan_out(
        &Vec::from_iter(names),
        NAMES_FOR_THREADS,
        |name, cx| live.find(name, cx),
        |id| ids.extend(id),
    )?;
    Ok(ids)
}
