//! From positions in the indexed text to those in the original. They are the same unless the segment folds.

use std::ops::Range;

use super::Text;
use super::page::TextPage;
use crate::Result;
use crate::fold::OffsetMap;
use crate::pager::Context;

/// Keeps the last page. Use each with one segment only.
#[derive(Default)]
pub struct Origins(Option<Box<MappedPage>>);

struct MappedPage {
    original: TextPage,
    /// Where its fold starts, and the positions that are surely its own.
    folded_start: u64,
    own: Range<u64>,
    map: OffsetMap,
}

impl Origins {
    /// As [`OffsetMap::start_at`].
    #[inline]
    pub fn start_at(&mut self, text: Text, position: u64, cx: &mut Context) -> Result<u64> {
        self.find(text, position, OffsetMap::start_at, cx)
    }

    /// As [`OffsetMap::end_at`].
    #[inline]
    pub fn end_at(&mut self, text: Text, position: u64, cx: &mut Context) -> Result<u64> {
        self.find(text, position, OffsetMap::end_at, cx)
    }

    #[inline]
    fn find(
        &mut self,
        text: Text,
        position: u64,
        find: fn(&mut OffsetMap, &[u8], usize) -> usize,
        cx: &mut Context,
    ) -> Result<u64> {
        let Some(folded) = &text.folded else {
            return Ok(position);
        };
        let page = match self.0.take().filter(|it| it.own.contains(&position)) {
            Some(page) => page,
            None => {
                let (original, fold) =
                    text.both_pages_at(folded, position, "find the hit in the original", cx)?;
                Box::new(MappedPage {
                    original,
                    folded_start: fold.header.start,
                    own: position.min(fold.header.start + 1)..fold.end(),
                    map: OffsetMap::new(folded.folding),
                })
            }
        };
        let page = self.0.insert(page);
        let offset = find(
            &mut page.map,
            page.original.text(),
            (position - page.folded_start) as usize,
        );
        Ok(page.original.header.start + offset as u64)
    }
}
