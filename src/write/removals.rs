//! What a batch that goes to segments takes out of the index.

use std::collections::HashSet;
use std::sync::Arc;

use bytes::Bytes;
use roaring::RoaringBitmap;

use crate::Result;
use crate::pager::{Meter, Pool};
use crate::store::Part;

#[derive(Default)]
pub struct Removals {
    /// The names whose last change is a removal.
    pub names: HashSet<Bytes>,
    /// Documents from before the batch, by their numbers, which take far less memory than names.
    pub stored: Vec<(Part, RoaringBitmap)>,
}

impl Removals {
    /// Removes the stored documents from `parts`, which has none of the batch's own yet.
    pub fn apply_stored(&self, parts: &mut [Part], pool: &Arc<Pool>) -> Result<u64> {
        let mut removed = 0;
        for (then, ids) in &self.stored {
            if let Some(now) = parts.iter_mut().find(|part| part.id == then.id) {
                removed += now.remove(ids, pool)?;
                continue;
            }
            // A merge has moved them since.
            let (then, meter) = (then.with_pool(pool), &mut Meter::default());
            for id in ids {
                removed += remove_named(parts, &then.segment.documents().name(id, meter)?, pool)?;
            }
        }
        Ok(removed)
    }

    pub fn apply_names(&self, parts: &mut [Part], pool: &Arc<Pool>) -> Result<u64> {
        let mut removed = 0;
        for part in parts {
            let mut found = RoaringBitmap::new();
            for name in &self.names {
                found.extend(part.find(name, &mut Meter::default())?);
            }
            removed += part.remove(found, pool)?;
        }
        Ok(removed)
    }
}

fn remove_named(parts: &mut [Part], name: &[u8], pool: &Arc<Pool>) -> Result<u64> {
    let meter = &mut Meter::default();
    for part in parts {
        if let Some(id) = part.find(name, meter)? {
            return part.remove([id], pool);
        }
    }
    Ok(0)
}
