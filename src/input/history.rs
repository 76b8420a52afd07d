//! What the index already has of the files and streams that a load meets.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use crate::Result;
use crate::label::{Origin, OriginKind};
use crate::pager::Context;
use crate::segment::LabelReader;
use crate::store::{LiveSegment, State};

/// The first release kept no origins. Its records from a stream are looked for under so many numbers.
const PROBED_NUMBERS: u64 = 64;

/// A live document: the number of its segment and its own, unless it is in the log, and its origin.
pub struct Holder {
    pub place: Option<(usize, u32)>,
    pub origin: Option<Arc<Origin>>,
}

/// The document that has this name.
pub fn holder_of(state: &State, name: &[u8]) -> Result<Option<Holder>> {
    if let Some(document) = state.fresh.get(name) {
        let (place, origin) = (None, document.label.origin);
        return Ok(Some(Holder { place, origin }));
    }
    let cx = &mut Context::default();
    for (number, live) in state.segments.iter().enumerate().rev() {
        if let Some(id) = live.find(name, cx)? {
            let mut labels = LabelReader::default();
            let origin = labels.origin(live.segment.documents(), id, cx)?.1.clone();
            let place = Some((number, id));
            return Ok(Some(Holder { place, origin }));
        }
    }
    Ok(None)
}

/// How many of these documents of a segment are not removed.
pub fn live_among(live: &LiveSegment, run: &Range<u32>) -> u64 {
    run.len() as u64 - live.removed.documents.range_cardinality(run.clone())
}

/// Whether a live document came from the file that has this canonical path.
pub fn has_documents_from(state: &State, path: &[u8]) -> Result<bool> {
    let mut in_log = state
        .fresh
        .documents()
        .into_iter()
        .filter_map(|it| it.label.origin);
    let mut has_any = in_log.any(|it| it.path == path);
    for live in &state.segments {
        live.segment
            .documents()
            .for_each_origin_at(path, |run, _| {
                has_any |= live_among(live, &run) > 0;
                Ok(())
            })?;
    }
    Ok(has_any)
}

/// The index as it was when the load began.
pub struct History {
    state: Arc<State>,
    /// For each path that documents of the log come from, the names that it had.
    fresh_spellings: HashMap<Vec<u8>, Vec<Vec<u8>>>,
}

impl History {
    pub fn of(state: Arc<State>) -> Self {
        let mut origins = Vec::from_iter(
            state
                .fresh
                .documents()
                .into_iter()
                .filter_map(|it| it.label.origin),
        );
        origins.dedup();
        let mut fresh_spellings: HashMap<_, Vec<_>> = HashMap::new();
        for origin in origins {
            (fresh_spellings.entry(origin.path.clone()).or_default()).push(origin.name.clone());
        }
        Self {
            state,
            fresh_spellings,
        }
    }

    /// Another name under which the index has the same file.
    pub fn other_spelling(&self, file: &Origin) -> Result<Option<Vec<u8>>> {
        let mut in_log = self.fresh_spellings.get(&file.path).into_iter().flatten();
        let mut other = in_log.find(|&name| *name != file.name).cloned();
        for live in &self.state.segments {
            (live.segment.documents()).for_each_origin_at(&file.path, |run, origin| {
                if origin.name != file.name && live_among(live, &run) > 0 {
                    other = Some(origin.name.clone());
                }
                Ok(())
            })?;
        }
        Ok(other)
    }

    /// The path of another file than this, if that gave the document of this name.
    pub fn other_file(&self, name: &[u8], file: &Origin) -> Result<Option<Vec<u8>>> {
        let origin = holder_of(&self.state, name)?.and_then(|it| it.origin);
        let other = origin.filter(|it| it.kind == OriginKind::File && it.path != file.path);
        Ok(other.map(|it| it.path.clone()))
    }

    /// The highest number that names a record of this stream, or 0.
    pub fn last_number(&self, stream: &[u8]) -> Result<u64> {
        let number_in = |name: &[u8]| -> Option<u64> {
            let rest = name.strip_prefix(stream)?.strip_prefix(b":")?;
            str::from_utf8(rest.split(|&byte| byte == b':').next()?)
                .ok()?
                .parse()
                .ok()
        };
        let in_log = self.state.fresh.documents().into_iter();
        let mut last = in_log.filter_map(|it| number_in(&it.label.name)).max();
        let cx = &mut Context::default();
        for live in &self.state.segments {
            let documents = live.segment.documents();
            documents.for_each_origin_at(stream, |run, _| {
                if let Some(id) = run.rev().find(|&id| live.is_live(id)) {
                    last = last.max(number_in(&documents.name(id, cx)?));
                }
                Ok(())
            })?;
            if self.has_unrecorded(live, stream)? {
                for id in 0..documents.count() {
                    last = last.max(number_in(&documents.name(id, cx)?));
                }
            }
        }
        Ok(last.unwrap_or(0))
    }

    /// Whether the segment has records of this stream that no origin leads to.
    fn has_unrecorded(&self, live: &LiveSegment, stream: &[u8]) -> Result<bool> {
        let (cx, mut labels) = (&mut Context::default(), LabelReader::default());
        for number in 1..=PROBED_NUMBERS {
            let name = [stream, format!(":{number}").as_bytes()].concat();
            if let Some(id) = live.find(&name, cx)? {
                let (_, origin) = labels.origin(live.segment.documents(), id, cx)?;
                return Ok(origin.as_ref().is_none_or(|it| it.path != stream));
            }
        }
        Ok(false)
    }
}
