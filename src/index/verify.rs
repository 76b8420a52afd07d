//! Checking a whole index.

use std::sync::Arc;

use roaring::RoaringBitmap;

use super::Index;
use crate::fresh::FreshDocument;
use crate::pager::{Meter, Pool};
use crate::segment::TextReader;
use crate::store::{Part, RemovedIndex, duplicates, files, recovery};
use crate::{Error, Result};

impl Index {
    /// Reads the index afresh from storage and checks every byte against its checksum, the tree
    /// against the text, the document table against both, and each stored XML or JSON tree. Damage is an [`Error::Damaged`].
    /// A torn record at the end of the log is no damage: it is a commit that never returned.
    ///
    /// This keeps within the [memory budget](crate::Options::memory_bytes), with a temporary copy of a
    /// segment's text where that does not fit, and leaves the buffer pool alone. The text of a compact
    /// segment is sorted again, which takes about as long as its build did.
    pub fn verify(&self) -> Result<()> {
        let reopened = recovery::read_through(self.store.folder.clone())?;
        let (parts, fresh) = (&reopened.parts, reopened.fresh.documents());
        let (pool, workspace) = (&reopened.store.pool, &self.store.workspace);
        for segment in parts.iter().flat_map(Part::segments) {
            segment.verify(workspace)?;
        }
        for (part, repeated) in parts
            .iter()
            .zip(duplicates::replaced(parts, 0, pool, workspace)?)
        {
            if let Some(fault) = tombstone_fault(part, repeated, &fresh, pool)? {
                let cause = format!("in segment {}, {fault}", part.id);
                let manifest = self.path().join(files::MANIFEST);
                return Err(Error::damaged(&manifest, None, cause));
            }
        }
        #[cfg(feature = "input")]
        if reopened.store.starts() == crate::starts::Starts::Nodes {
            let mut documents = crate::Snapshot::of(Arc::new(reopened)).documents();
            documents.try_for_each(|document| crate::tree::verify(&document?))?;
        }
        Ok(())
    }
}

fn tombstone_fault(
    part: &Part,
    mut repeated: RoaringBitmap,
    fresh: &[FreshDocument],
    pool: &Arc<Pool>,
) -> Result<Option<&'static str>> {
    let mut recounted = Part::new(part.id, Arc::clone(&part.segment));
    recounted.remove(&part.removed.documents, pool)?;
    if recounted.removed != part.removed {
        return Ok(Some("the size of the removed text is wrong"));
    }
    for index in &part.removed_indexes {
        if !has_copies(index, part)? {
            return Ok(Some(
                "an index of removed documents has other text than they do",
            ));
        }
    }
    for document in fresh {
        repeated.extend(part.find(&document.label.name, &mut Meter::default())?);
    }
    Ok((!repeated.is_empty()).then_some("a name belongs to two documents"))
}

fn has_copies(index: &RemovedIndex, part: &Part) -> Result<bool> {
    const PIECE_BYTES: u64 = 64 << 10;
    let (copies, meter) = (index.segment.documents(), &mut Meter::default());
    if index.documents.len() != u64::from(copies.count()) {
        return Ok(false);
    }
    let (mut originals, mut reader, mut piece) =
        (TextReader::default(), TextReader::default(), Vec::new());
    for (id, copy) in index.documents.iter().zip(0..) {
        let (original, copy) = (
            part.segment.documents().span(id, meter)?,
            copies.span(copy, meter)?,
        );
        if original.len() != copy.len() {
            return Ok(false);
        }
        for offset in (0..copy.len()).step_by(PIECE_BYTES as usize) {
            let start = copy.text.start + offset;
            piece.clear();
            let range = start..copy.text.end.min(start + PIECE_BYTES);
            reader.read(index.segment.text(), range, &mut piece, meter)?;
            if !originals.has_at(
                part.segment.text(),
                original.text.start + offset,
                &piece,
                meter,
            )? {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
