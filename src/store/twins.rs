//! Finding the documents that a later one of the same name replaces.
//!
//! This can read all names of a segment, so it goes through a pool other than the queries'.

use std::collections::HashSet;
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::Part;
use crate::Result;
use crate::pager::{Meter, Pool};

/// Looking a name up reads a page, which takes as long as passing over so many hashes.
const HASHES_PER_LOOKUP: u32 = 100;

impl Part {
    /// The live documents whose name a later live document of this part has too.
    pub fn replaced_within(&self, pool: &Arc<Pool>) -> Result<RoaringBitmap> {
        let part = self.with_pool(pool);
        let documents = part.segment.documents();
        let mut replaced = RoaringBitmap::new();
        let mut later_names = HashSet::new();
        documents.for_each_collision(|id, starts_group| {
            if starts_group {
                later_names.clear();
            }
            if part.is_live(id) && !later_names.insert(documents.name(id, &mut Meter::default())?) {
                replaced.insert(id);
            }
            Ok(())
        })?;
        Ok(replaced)
    }

    /// The live documents whose name is live in `newer` too. Neither part may repeat a name.
    pub fn replaced_by(&self, newer: &Self, pool: &Arc<Pool>) -> Result<RoaringBitmap> {
        let [old, new] = [self, newer].map(|part| part.with_pool(pool));
        let mut replaced = RoaringBitmap::new();
        if old.live_documents() < new.live_documents() {
            old.for_each_twin(&new, |id, _| replaced.extend([id]))?;
        } else {
            new.for_each_twin(&old, |_, id| replaced.extend([id]))?;
        }
        Ok(replaced)
    }

    /// Visits each live document whose name is live in the larger part `searched`, with its number
    /// there.
    fn for_each_twin(&self, searched: &Self, mut visit: impl FnMut(u32, u32)) -> Result<()> {
        let meter = &mut Meter::default();
        let (documents, others) = (self.segment.documents(), searched.segment.documents());
        let mut last_twin: Option<u32> = None;
        let suspects = match others.count() / HASHES_PER_LOOKUP < documents.count() {
            true => documents.sharing_hashes_with(others)?,
            false => (0..documents.count()).collect(),
        };
        for id in suspects - &self.removed.documents {
            let name = documents.name(id, meter)?;
            // Files that are loaded again come in the same order, and hashes lie scattered.
            let next = last_twin.map(|twin| twin + 1);
            last_twin = match next.filter(|&next| next < others.count() && searched.is_live(next)) {
                Some(next) if others.name(next, meter)? == name => Some(next),
                _ => searched.find(&name, meter)?,
            };
            if let Some(twin) = last_twin {
                visit(id, twin);
            }
        }
        Ok(())
    }
}
