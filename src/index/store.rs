//! What all parts of an open index share: its folder, its pool and its settings.

use std::sync::Arc;

use super::manifest::Manifest;
use super::{Options, files};
use crate::pager::{PageSize, Pool};
use crate::segment::{Fingerprint, Segment};
use crate::storage::{Access, Folder};
use crate::{Error, Result};

pub struct Store {
    pub folder: Folder,
    pub pool: Arc<Pool>,
    pub options: Options,
    pub page_size: PageSize,
}

impl Store {
    pub fn new(folder: Folder, options: &Options, manifest: &Manifest) -> Result<Self> {
        let page_size = manifest.page_size;
        if let Some(wanted) = options.page_size.filter(|&size| size != page_size.bytes()) {
            let (path, actual) = (folder.path().display(), page_size.bytes());
            return Err(Error::InvalidArgument(format!(
                "{path}: the index has pages of {actual} bytes and cannot change to {wanted}"
            )));
        }
        Ok(Self {
            folder,
            pool: Arc::new(Pool::new(options.pool_bytes, page_size)),
            options: options.clone(),
            page_size,
        })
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
