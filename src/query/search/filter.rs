//! Narrowing a search to the documents that pass its other conditions.

use std::sync::Arc;

use roaring::RoaringBitmap;

use super::matcher::Matcher;
use super::options::Compiled;
use super::part_lines::PartLines;
use super::source::Wanted;
use crate::Result;
use crate::fresh::FreshDocument;
use crate::label::Origin;
use crate::pager::Meter;
use crate::segment::LabelReader;
use crate::storage::Workspace;
use crate::store::Part;

/// A part, and room for its long lines.
pub type Searched<'a> = (&'a Part, &'a Workspace);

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
    pub fn accepted_in(&self, part: Searched, meter: &mut Meter) -> Result<Option<RoaringBitmap>> {
        if !self.judges_labels() && self.required.is_empty() && self.forbidden.is_empty() {
            return Ok(None);
        }
        let candidates = PartLines::new(part, &self.matcher, None, Wanted::Candidates, meter)?;
        let candidates = match candidates.is_scan() {
            true => all_live(part.0),
            false => documents_of(candidates, meter)?,
        };
        self.accepted_among(candidates, part, meter).map(Some)
    }

    /// The documents of a part that pass the conditions, and in which no line is found.
    pub fn unmatched_in(&self, part: Searched, meter: &mut Meter) -> Result<RoaringBitmap> {
        let accepted = self.accepted_among(all_live(part.0), part, meter)?;
        Ok(&accepted - matching(part, &self.matcher, &accepted, meter)?)
    }

    fn accepted_among(
        &self,
        mut left: RoaringBitmap,
        part: Searched,
        meter: &mut Meter,
    ) -> Result<RoaringBitmap> {
        let (documents, mut labels) = (part.0.segment.documents(), LabelReader::default());
        for id in self
            .judges_labels()
            .then(|| left.clone())
            .into_iter()
            .flatten()
        {
            let origin = match self.options.origin_filter {
                Some(_) => labels.origin(documents, id, meter)?.1.as_deref(),
                None => None,
            };
            if !self.accepts_label(&documents.name(id, meter)?, origin) {
                left.remove(id);
            }
        }
        for matcher in &self.required {
            left = matching(part, matcher, &left, meter)?;
        }
        for matcher in &self.forbidden {
            left -= matching(part, matcher, &left, meter)?;
        }
        Ok(left)
    }
}

fn all_live(part: &Part) -> RoaringBitmap {
    let mut all = RoaringBitmap::new();
    all.insert_range(0..part.segment.documents().count());
    all - &part.removed.documents
}

fn matching(
    part: Searched,
    matcher: &Arc<Matcher>,
    among: &RoaringBitmap,
    meter: &mut Meter,
) -> Result<RoaringBitmap> {
    if among.is_empty() {
        return Ok(RoaringBitmap::new());
    }
    let lines = PartLines::new(part, matcher, Some(among.clone()), Wanted::Documents, meter)?;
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
