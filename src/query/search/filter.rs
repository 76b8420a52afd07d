//! Narrowing a search to the documents that pass its other conditions.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use roaring::RoaringBitmap;

use super::matcher::Matcher;
use super::options::Compiled;
use super::segment_lines::SegmentLines;
use super::source::Wanted;
use crate::Result;
use crate::fresh::FreshDocument;
use crate::label::Origin;
use crate::locks::lock;
use crate::pager::Context;
use crate::segment::LabelReader;
use crate::storage::Workspace;
use crate::store::LiveSegment;

const LABELS_PREFETCHED: usize = 1024;

/// What the filters of labels have said in one search, by segment. A remote segment gets many dry runs,
/// and the caller's filter may be slow or keep count.
#[derive(Default)]
pub struct Verdicts {
    known: Mutex<HashMap<u64, SegmentVerdicts>>,
    is_lasting: bool,
}

impl Verdicts {
    /// For a search that comes back to its segments.
    pub fn lasting() -> Self {
        Self {
            is_lasting: true,
            ..Self::default()
        }
    }
}

#[derive(Default)]
struct SegmentVerdicts {
    judged: RoaringBitmap,
    accepted: RoaringBitmap,
}

impl Compiled {
    pub fn accepts(&self, document: &FreshDocument) -> bool {
        let label = &document.label;
        self.accepts_label(&label.name, label.origin.as_deref())
            && self.required.iter().all(|it| it.is_in(&document.text))
            && !self.forbidden.iter().any(|it| it.is_in(&document.text))
    }

    fn accepts_label(&self, name: &[u8], origin: Option<&Origin>) -> bool {
        let options = &self.options;
        options.name_filter.iter().all(|accept| accept(name))
            && options
                .origin_filter
                .iter()
                .all(|accept| accept(name, origin))
    }

    fn judges_labels(&self) -> bool {
        self.options.name_filter.is_some() || self.options.origin_filter.is_some()
    }

    pub fn has_conditions(&self) -> bool {
        self.judges_labels() || !self.required.is_empty() || !self.forbidden.is_empty()
    }

    /// The segment, with a filter for the documents that are worth searching.
    ///
    /// Each condition is tried only on those that are left, so a common one costs little beside a
    /// rare pattern.
    pub fn accepted_in(
        &self,
        live: &LiveSegment,
        workspace: &Workspace,
        verdicts: &Verdicts,
        cx: &mut Context,
    ) -> Result<LiveSegment> {
        if !self.has_conditions() {
            return Ok(live.clone());
        }
        let mut candidates =
            SegmentLines::new(live, workspace, &self.matcher, Wanted::Candidates, cx)?;
        let candidates = if candidates.is_scan() {
            live.all_live()
        } else if let Some(documents) = candidates.documents_in_pages(cx)? {
            documents
        } else {
            documents_of(candidates, cx)?
        };
        self.accepted_among(candidates, live, workspace, verdicts, cx)
            .map(|it| live.filtered(it))
    }

    /// The documents of a segment that pass the conditions, and in which a line is found.
    pub fn matched_in(
        &self,
        live: &LiveSegment,
        workspace: &Workspace,
        verdicts: &Verdicts,
        cx: &mut Context,
    ) -> Result<RoaringBitmap> {
        let accepted = self.accepted_in(live, workspace, verdicts, cx)?;
        documents_of(
            SegmentLines::new(&accepted, workspace, &self.matcher, Wanted::Documents, cx)?,
            cx,
        )
    }

    /// The documents of a segment that pass the conditions, and in which no line is found.
    pub fn unmatched_in(
        &self,
        live: &LiveSegment,
        workspace: &Workspace,
        verdicts: &Verdicts,
        cx: &mut Context,
    ) -> Result<RoaringBitmap> {
        let accepted = self.accepted_among(live.all_live(), live, workspace, verdicts, cx)?;
        Ok(&accepted - matching(live, workspace, &self.matcher, &accepted, cx)?)
    }

    fn accepted_among(
        &self,
        mut left: RoaringBitmap,
        live: &LiveSegment,
        workspace: &Workspace,
        verdicts: &Verdicts,
        cx: &mut Context,
    ) -> Result<RoaringBitmap> {
        if self.judges_labels() {
            left = self.accepted_by_label(left, live, verdicts, cx)?;
        }
        for matcher in &self.required {
            left = matching(live, workspace, matcher, &left, cx)?;
        }
        for matcher in &self.forbidden {
            left -= matching(live, workspace, matcher, &left, cx)?;
        }
        Ok(left)
    }

    fn accepted_by_label(
        &self,
        candidates: RoaringBitmap,
        live: &LiveSegment,
        verdicts: &Verdicts,
        cx: &mut Context,
    ) -> Result<RoaringBitmap> {
        let documents = live.segment.documents();
        let first = candidates.iter().take(LABELS_PREFETCHED);
        cx.prefetch(first, |&id, cx| {
            let origin = LabelReader::default().origin(documents, id, cx).map(drop);
            documents.name(id, cx).and(origin)
        })?;
        let mut known = lock(&verdicts.known).remove(&live.id).unwrap_or_default();
        let mut labels = LabelReader::default();
        let judged = candidates.iter().try_for_each(|id| {
            let origin = match self.options.origin_filter {
                Some(_) => labels.origin(documents, id, cx)?.1.as_deref(),
                None => None,
            };
            let name = documents.name(id, cx)?;
            if known.judged.insert(id) && self.accepts_label(&name, origin) {
                known.accepted.insert(id);
            }
            Ok(())
        });
        let accepted = candidates & &known.accepted;
        if cx.costs.prefetches || verdicts.is_lasting {
            lock(&verdicts.known).insert(live.id, known);
        }
        judged.map(|()| accepted)
    }
}

fn matching(
    live: &LiveSegment,
    workspace: &Workspace,
    matcher: &Arc<Matcher>,
    among: &RoaringBitmap,
    cx: &mut Context,
) -> Result<RoaringBitmap> {
    if among.is_empty() {
        return Ok(RoaringBitmap::new());
    }
    let lines = SegmentLines::new(
        &live.filtered(among.clone()),
        workspace,
        matcher,
        Wanted::Documents,
        cx,
    )?;
    documents_of(lines, cx)
}

fn documents_of(mut lines: SegmentLines, cx: &mut Context) -> Result<RoaringBitmap> {
    let mut documents = RoaringBitmap::new();
    while let Some((span, _)) = lines.next(cx)? {
        documents.insert(span.id);
        lines.skip_to(span.text.end);
    }
    Ok(documents)
}
