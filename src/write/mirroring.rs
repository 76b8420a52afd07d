//! What a batch can do for a caller that keeps the index in step with files.

use bytes::Bytes;
use roaring::RoaringBitmap;

use super::Batch;
use crate::Result;
use crate::label::Label;
use crate::pager::Meter;
use crate::store::Part;
use crate::store::log::Operation;

impl Batch<'_> {
    /// Removes any number of a part's live documents. Nothing may have been added yet.
    pub(crate) fn remove_stored(&mut self, part: &Part, ids: &RoaringBitmap) -> Result<()> {
        let least_weight = Operation::weight_without_text(&Label::named(""));
        self.step(|batch| batch.spill_unless_room(ids.len() * least_weight))?;
        if self.pending.is_none() {
            self.removals.stored.push((part.clone(), ids.clone()));
            return Ok(());
        }
        let (documents, meter) = (part.segment.documents(), &mut Meter::default());
        (ids.iter()).try_for_each(|id| self.remove(documents.name(id, meter)?))
    }

    /// The commit then goes to a manifest, so that the documents and their inputs change together.
    pub(crate) fn remember_inputs(&mut self, inputs: Bytes) -> Result<()> {
        self.inputs = Some(inputs);
        self.step(Self::spill)
    }
}
