//! What all parts of an open index share: its folder, its pool and its settings.

use std::sync::Arc;

use super::settings::Settings;
use super::{Options, files};
use crate::Result;
use crate::pager::Pool;
use crate::segment::{Fingerprint, Segment};
use crate::storage::{Access, Folder};

/// Enough for the few pages that reading a segment from front to back comes back to.
const SIDE_POOL_BYTES: usize = 1 << 20;

pub struct Store {
    pub folder: Folder,
    pub pool: Arc<Pool>,
    pub options: Options,
    pub settings: Settings,
}

impl Store {
    pub fn new(folder: Folder, options: &Options, settings: Settings) -> Self {
        Self {
            folder,
            pool: Arc::new(Pool::new(options.pool_bytes, settings.page_size)),
            options: options.clone(),
            settings,
        }
    }

    /// A small pool for work that would flush the queries' pool.
    pub fn side_pool(&self) -> Arc<Pool> {
        Arc::new(Pool::new(SIDE_POOL_BYTES, self.settings.page_size))
    }

    pub fn open_segment(&self, id: u64, fingerprint: Fingerprint) -> Result<Segment> {
        let access = if self.options.mmap {
            Access::Mmap
        } else {
            Access::Pread
        };
        let file = self.folder.open(&files::segment_name(id), access)?;
        Segment::open(file, fingerprint, Arc::clone(&self.pool))
    }
}
