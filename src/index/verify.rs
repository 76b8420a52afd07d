//! Checking a whole index.

use std::sync::Arc;

use roaring::RoaringBitmap;

use super::Index;
use crate::fresh::FreshDocument;
use crate::pager::Context;
use crate::segment::TextReader;
use crate::store::{LiveSegment, RemovedIndex, duplicates, files, recovery};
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
        let (segments, fresh) = (&reopened.segments, reopened.fresh.documents());
        let workspace = &self.store.workspace;
        let cx = &mut reopened.store.context();
        for segment in segments.iter().flat_map(LiveSegment::files) {
            segment.verify(workspace)?;
        }
        for (live, repeated) in segments
            .iter()
            .zip(duplicates::replaced(segments, 0, workspace, cx)?)
        {
            if let Some(fault) = tombstone_fault(live, repeated, &fresh, cx)? {
                let cause = format!("in segment {}, {fault}", live.id);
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
    live: &LiveSegment,
    mut repeated: RoaringBitmap,
    fresh: &[FreshDocument],
    cx: &mut Context,
) -> Result<Option<&'static str>> {
    let mut recounted = LiveSegment::new(live.id, Arc::clone(&live.segment));
    recounted.remove(&live.removed.documents, cx)?;
    if recounted.removed != live.removed {
        return Ok(Some("the size of the removed text is wrong"));
    }
    for index in &live.removed_indexes {
        if !has_copies(index, live)? {
            return Ok(Some(
                "an index of removed documents has other text than they do",
            ));
        }
    }
    for document in fresh {
        repeated.extend(live.find(&document.label.name, cx)?);
    }
    Ok((!repeated.is_empty()).then_some("a name belongs to two documents"))
}

fn has_copies(index: &RemovedIndex, live: &LiveSegment) -> Result<bool> {
    const PIECE_BYTES: u64 = 64 << 10;
    let (copies, cx) = (index.segment.documents(), &mut Context::default());
    if index.documents.len() != u64::from(copies.count()) {
        return Ok(false);
    }
    let (mut originals, mut reader, mut piece) =
        (TextReader::default(), TextReader::default(), Vec::new());
    for (id, copy) in index.documents.iter().zip(0..) {
        let (original, copy) = (
            live.segment.documents().span(id, cx)?,
            copies.span(copy, cx)?,
        );
        if original.len() != copy.len() {
            return Ok(false);
        }
        for offset in (0..copy.len()).step_by(PIECE_BYTES as usize) {
            let start = copy.text.start + offset;
            piece.clear();
            let range = start..copy.text.end.min(start + PIECE_BYTES);
            reader.read(index.segment.text(), range, &mut piece, cx)?;
            if !originals.has_at(
                live.segment.text(),
                original.text.start + offset,
                &piece,
                cx,
            )? {
                return Ok(false);
            }
        }
    }
    Ok(true)
}
