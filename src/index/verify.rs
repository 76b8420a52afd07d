//! Checking a whole index.

use std::sync::Arc;

use bytes::Bytes;

use super::{Index, Mode, Options, Part, files};
use crate::fresh::Fresh;
use crate::pager::{Meter, Pool};
use crate::{Error, Result};

impl Index {
    /// Reads the index afresh from storage and checks every byte against its checksum, the tree
    /// against the text, and the document table against both. Damage is an [`Error::Damaged`].
    /// A torn record at the end of the log is no damage: it is a commit that never returned.
    ///
    /// This keeps within the [memory budget](Options::memory_bytes), with a temporary copy of a
    /// segment's text where that does not fit, and leaves the buffer pool alone.
    pub fn verify(&self) -> Result<()> {
        let options = Options::new().pool_bytes(1 << 20).pin_bytes(0);
        let folder = self.engine.store.folder.clone();
        let reopened = Self::open_in(folder, &options, Mode::ReadOnly)?;
        let fresh_names =
            |fresh: &Fresh| fresh.documents().map(|found| found.name.clone()).collect();
        let (snapshot, fresh_names): (_, Vec<_>) = reopened.engine.view(fresh_names);
        let parts = &snapshot.parts;
        for (i, part) in parts.iter().enumerate() {
            part.segment.verify(&self.engine.store.workspace)?;
            if let Some(fault) = tombstone_fault(part, &parts[..i], &fresh_names, reopened.pool())?
            {
                let cause = format!("in segment {}, {fault}", part.id);
                let manifest = self.path().join(files::MANIFEST);
                return Err(Error::damaged(&manifest, None, cause));
            }
        }
        Ok(())
    }
}

fn tombstone_fault(
    part: &Part,
    older: &[Part],
    fresh_names: &[Bytes],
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
    for name in fresh_names {
        repeated.extend(part.find(name, &mut Meter::default())?);
    }
    Ok((!repeated.is_empty()).then_some("a name belongs to two documents"))
}
