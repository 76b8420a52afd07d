//! What a batch can do for a caller that keeps the index in step with files.

use bytes::Bytes;
use roaring::RoaringBitmap;

use super::Batch;
use crate::Result;
use crate::label::Label;
use crate::pager::Context;
use crate::store::LiveSegment;
use crate::store::log::Operation;

impl Batch<'_> {
    /// Removes any number of a segment's live documents. Nothing may have been added yet.
    pub(crate) fn remove_stored(&mut self, live: &LiveSegment, ids: &RoaringBitmap) -> Result<()> {
        let least_weight = Operation::weight_without_text(&Label::named(""));
        self.step(|batch| batch.spill_unless_room(ids.len() * least_weight))?;
        if self.pending.is_none() {
            self.removals.stored.push((live.clone(), ids.clone()));
            return Ok(());
        }
        let (documents, cx) = (live.segment.documents(), &mut Context::default());
        (ids.iter()).try_for_each(|id| self.remove(documents.name(id, cx)?))
    }

    /// The commit then goes to a manifest, so that the documents and their inputs change together.
    pub(crate) fn remember_inputs(&mut self, inputs: Bytes) -> Result<()> {
        self.inputs = Some(inputs);
        self.step(Self::spill)
    }
}
