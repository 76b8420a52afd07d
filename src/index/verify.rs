//! Checking a whole index.

use std::sync::Arc;

use super::Index;
use crate::fresh::FreshDocument;
use crate::pager::{Meter, Pool};
use crate::store::{Part, files, recovery};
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
        for (i, part) in parts.iter().enumerate() {
            part.segment.verify(&self.store.workspace)?;
            if let Some(fault) = tombstone_fault(part, &parts[..i], &fresh, &reopened.store.pool)? {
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
    older: &[Part],
    fresh: &[FreshDocument],
    pool: &Arc<Pool>,
) -> Result<Option<&'static str>> {
    let documents = part.segment.documents();
    let mut removed_bytes = 0;
    for id in &part.removed.documents {
        removed_bytes += documents.span(id, &mut Meter::default())?.len();
    }
    if removed_bytes != part.removed.text_bytes {
        return Ok(Some("the size of the removed text is wrong"));
    }
    let mut repeated = part.replaced_within(pool)?;
    for old in older {
        repeated.extend(old.replaced_by(part, pool)?);
    }
    for document in fresh {
        repeated.extend(part.find(&document.name, &mut Meter::default())?);
    }
    Ok((!repeated.is_empty()).then_some("a name belongs to two documents"))
}
