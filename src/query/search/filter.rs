//! Narrowing a search to the documents that pass its other conditions.

use std::sync::Arc;

use roaring::RoaringBitmap;

use super::matcher::Matcher;
use super::options::Compiled;
use super::part_lines::PartLines;
use super::source::Wanted;
use crate::Result;
use crate::fresh::FreshDocument;
use crate::pager::Meter;
use crate::store::Part;

impl Compiled {
    pub fn accepts(&self, document: &FreshDocument) -> bool {
        self.options
            .name_filter
            .as_ref()
            .is_none_or(|accept| accept(&document.name))
            && self.required.iter().all(|it| it.is_in(&document.text))
            && !self.forbidden.iter().any(|it| it.is_in(&document.text))
    }

    /// The documents of a part that are worth searching, or `None` if there are no conditions.
    ///
    /// Each condition is tried only on those that are left, so a common one costs little beside a
    /// rare pattern.
    pub fn accepted_in(&self, part: &Part, meter: &mut Meter) -> Result<Option<RoaringBitmap>> {
        let name_filter = self.options.name_filter.as_ref();
        if name_filter.is_none() && self.required.is_empty() && self.forbidden.is_empty() {
            return Ok(None);
        }
        let documents = part.segment.documents();
        let candidates = PartLines::new(part, &self.matcher, None, Wanted::Candidates, meter)?;
        let mut left = match candidates.is_scan() {
            true => RoaringBitmap::from_iter(0..documents.count()) - &part.removed.documents,
            false => documents_of(candidates, meter)?,
        };
        if let Some(accept) = name_filter {
            for id in left.clone() {
                if !accept(&documents.name(id, meter)?) {
                    left.remove(id);
                }
            }
        }
        for matcher in &self.required {
            left = matching(part, matcher, &left, meter)?;
        }
        for matcher in &self.forbidden {
            left -= matching(part, matcher, &left, meter)?;
        }
        Ok(Some(left))
    }
}

fn matching(
    part: &Part,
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
