//! A set of pages to fetch together.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::{Key, RemoteFile};
use crate::Result;
use crate::pager::Context;

/// Page numbers, each with the length of the run that it was asked for in.
pub type Pages = BTreeMap<u64, u64>;

#[derive(Default)]
pub struct Wanted {
    pub(super) files: BTreeMap<u64, (Arc<RemoteFile>, Pages)>,
    pub(in crate::pager) bytes: u64,
    /// How often pages were asked for, whether or not the set had them.
    pub(in crate::pager) misses: u64,
}

impl Wanted {
    /// Pages past the end of the file are left out.
    pub fn add(&mut self, file: &Arc<RemoteFile>, pages: Range<u64>) {
        let entry = self.files.entry(file.number);
        let (_, known) = entry.or_insert_with(|| (Arc::clone(file), Pages::new()));
        for page in pages.start..pages.end.min(file.pages) {
            if known.insert(page, pages.end - pages.start).is_none() {
                self.bytes += file.page_size.times(1);
            }
        }
        self.misses += 1;
    }

    /// Fetches the pages in one round trip. They must be of one index.
    pub(in crate::pager) fn fetch(self, cx: &mut Context) -> Result<()> {
        let Some((file, _)) = self.files.values().next() else {
            return Ok(());
        };
        Arc::clone(&file.remote).fetch(self, cx).map(drop)
    }

    pub(super) fn retain(&mut self, mut keep: impl FnMut(Key) -> bool) {
        for (&file, (_, pages)) in &mut self.files {
            pages.retain(|&page, _| keep((file, page)));
        }
    }
}
