//! From positions of the indexed text to their documents, by the end marks of their pages.

use super::Text;
use super::page::TextPage;
use crate::Result;
use crate::pager::Context;

/// Keeps the last page, and the number of the document that it starts in. Use each with one segment only.
#[derive(Default)]
pub struct Owners(Option<(TextPage, u32)>);

impl Owners {
    /// The number of the document that has `position`.
    #[inline]
    pub fn of(&mut self, text: Text, position: u64, cx: &mut Context) -> Result<u32> {
        const PURPOSE: &str = "find the document";
        let (page, first) = match self.0.take_if(|it| it.0.holds(position)) {
            Some(last) => last,
            None => {
                let (start, page) = match text.view {
                    Some(folded) => {
                        let (original, fold) = text.both_pages_at(folded, position, PURPOSE, cx)?;
                        (original.header.start, fold)
                    }
                    None => text
                        .page_at(position, PURPOSE, cx)
                        .map(|it| (it.header.start, it))?,
                };
                (page, text.documents.id_at(start, cx)?)
            }
        };
        let id = first.saturating_add(page.ends_before(position) as u32);
        self.0 = Some((page, first));
        Ok(id)
    }
}
