//! Finding the documents of positions that mostly lie close together.

use crate::Result;
use crate::pager::Context;
use crate::segment::{DocumentSpan, Segment};

/// Keeps the last document. Use each with one segment only.
#[derive(Default)]
pub struct SpanCache(Option<DocumentSpan>);

impl SpanCache {
    #[inline]
    pub fn span_at(
        &mut self,
        segment: &Segment,
        position: u64,
        cx: &mut Context,
    ) -> Result<DocumentSpan> {
        let span = match self.0.take() {
            Some(span) if span.text.contains(&position) => span,
            _ => segment.documents().span_at(position, cx)?,
        };
        Ok(self.0.insert(span).clone())
    }
}
