//! Narrowing a search to the documents that pass its other conditions.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use roaring::RoaringBitmap;

use super::matcher::Matcher;
use super::options::Compiled;
use super::part_lines::PartLines;
use super::source::Wanted;
use crate::Result;
use crate::fresh::FreshDocument;
use crate::label::Origin;
use crate::locks::lock;
use crate::pager::{Meter, read_ahead};
use crate::segment::LabelReader;
use crate::storage::Workspace;
use crate::store::Part;

const LABELS_READ_AHEAD: usize = 1024;

/// What the filters of labels have said in one search, by part. A remote part is rehearsed many times,
/// and the caller's filter may be slow or keep count.
#[derive(Default)]
pub struct Verdicts(Mutex<HashMap<u64, PartVerdicts>>);

#[derive(Default)]
struct PartVerdicts {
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

    /// The documents of a part that are worth searching, or `None` if there are no conditions.
    ///
    /// Each condition is tried only on those that are left, so a common one costs little beside a
    /// rare pattern.
    pub fn accepted_in(
        &self,
        part: &Part,
        workspace: &Workspace,
        verdicts: &Verdicts,
        meter: &mut Meter,
    ) -> Result<Option<RoaringBitmap>> {
        if !self.judges_labels() && self.required.is_empty() && self.forbidden.is_empty() {
            return Ok(None);
        }
        let candidates = PartLines::new(
            part,
            workspace,
            &self.matcher,
            None,
            Wanted::Candidates,
            meter,
        )?;
        let candidates = match candidates.is_scan() {
            true => part.all_live(),
            false => documents_of(candidates, meter)?,
        };
        self.accepted_among(candidates, part, workspace, verdicts, meter)
            .map(Some)
    }

    /// The documents of a part that pass the conditions, and in which no line is found.
    pub fn unmatched_in(
        &self,
        part: &Part,
        workspace: &Workspace,
        verdicts: &Verdicts,
        meter: &mut Meter,
    ) -> Result<RoaringBitmap> {
        let accepted = self.accepted_among(part.all_live(), part, workspace, verdicts, meter)?;
        Ok(&accepted - matching(part, workspace, &self.matcher, &accepted, meter)?)
    }

    fn accepted_among(
        &self,
        mut left: RoaringBitmap,
        part: &Part,
        workspace: &Workspace,
        verdicts: &Verdicts,
        meter: &mut Meter,
    ) -> Result<RoaringBitmap> {
        if self.judges_labels() {
            left = self.accepted_by_label(left, part, verdicts, meter)?;
        }
        for matcher in &self.required {
            left = matching(part, workspace, matcher, &left, meter)?;
        }
        for matcher in &self.forbidden {
            left -= matching(part, workspace, matcher, &left, meter)?;
        }
        Ok(left)
    }

    fn accepted_by_label(
        &self,
        candidates: RoaringBitmap,
        part: &Part,
        verdicts: &Verdicts,
        meter: &mut Meter,
    ) -> Result<RoaringBitmap> {
        let documents = part.segment.documents();
        let first = candidates.iter().take(LABELS_READ_AHEAD);
        read_ahead(part.segment.remote(), first, meter, |&id, meter| {
            let origin = LabelReader::default()
                .origin(documents, id, meter)
                .map(drop);
            documents.name(id, meter).and(origin)
        })?;
        let mut known = lock(&verdicts.0).remove(&part.id).unwrap_or_default();
        let mut labels = LabelReader::default();
        let judged = candidates.iter().try_for_each(|id| {
            let origin = match self.options.origin_filter {
                Some(_) => labels.origin(documents, id, meter)?.1.as_deref(),
                None => None,
            };
            let name = documents.name(id, meter)?;
            if known.judged.insert(id) && self.accepts_label(&name, origin) {
                known.accepted.insert(id);
            }
            Ok(())
        });
        let accepted = candidates & &known.accepted;
        if part.segment.remote().is_some() {
            lock(&verdicts.0).insert(part.id, known);
        }
        judged.map(|()| accepted)
    }
}

fn matching(
    part: &Part,
    workspace: &Workspace,
    matcher: &Arc<Matcher>,
    among: &RoaringBitmap,
    meter: &mut Meter,
) -> Result<RoaringBitmap> {
    if among.is_empty() {
        return Ok(RoaringBitmap::new());
    }
    let lines = PartLines::new(
        part,
        workspace,
        matcher,
        Some(among.clone()),
        Wanted::Documents,
        meter,
    )?;
    documents_of(lines, meter)
}

fn documents_of(mut lines: PartLines, meter: &mut Meter) -> Result<RoaringBitmap> {
    let mut documents = RoaringBitmap::new();
    while let Some((span, _)) = lines.next(meter)? {
        documents.insert(span.id);
        lines.skip_to(span.text.end);
    }
    Ok(documents)
}
