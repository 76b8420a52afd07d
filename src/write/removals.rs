//! What a batch that goes to segments takes out of the index.

use std::collections::HashSet;

use bytes::Bytes;
use roaring::RoaringBitmap;

use crate::Result;
use crate::pager::Context;
use crate::store::LiveSegment;

#[derive(Default)]
pub struct Removals {
    /// The names whose last change is a removal.
    pub names: HashSet<Bytes>,
    /// Documents from before the batch, by their numbers, which take far less memory than names.
    pub stored: Vec<(LiveSegment, RoaringBitmap)>,
}

impl Removals {
    /// Removes the stored documents from `segments`, which has none of the batch's own yet.
    pub fn apply_stored(&self, segments: &mut [LiveSegment], cx: &mut Context) -> Result<u64> {
        let mut removed = 0;
        for (then, ids) in &self.stored {
            if let Some(now) = segments.iter_mut().find(|live| live.id == then.id) {
                removed += now.remove(ids, cx)?;
                continue;
            }
            // A merge has moved them since.

            for id in ids {
                removed += remove_named(segments, &then.segment.documents().name(id, cx)?, cx)?;
            }
        }
        Ok(removed)
    }

    pub fn apply_names(&self, segments: &mut [LiveSegment], cx: &mut Context) -> Result<u64> {
        let mut removed = 0;
        for live in segments {
            let mut found = RoaringBitmap::new();
            for name in &self.names {
                found.extend(live.find(name, cx)?);
            }
            removed += live.remove(found, cx)?;
        }
        Ok(removed)
    }
}

fn remove_named(segments: &mut [LiveSegment], name: &[u8], cx: &mut Context) -> Result<u64> {
    for live in segments {
        if let Some(id) = live.find(name, cx)? {
            return live.remove([id], cx);
        }
    }
    Ok(0)
}
