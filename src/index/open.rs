//! From options to an open index: checking them, and laying them over what the index remembers.

use std::path::Path;
use std::sync::Arc;

use super::settings::Settings;
use super::{Index, Mode, Options};
use crate::memory::Budget;
use crate::pager::PageSize;
use crate::segment::Style;
use crate::starts::Starts;
use crate::storage::{Disk, Folder};
use crate::{Error, Result};

const MAX_THREADS: usize = 1024;

impl Options {
    /// As [`Index::create`].
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_on_disk(path.as_ref(), Mode::Create)
    }

    /// As [`Index::open`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_on_disk(path.as_ref(), Mode::Open)
    }

    /// As [`Index::open_read_only`].
    pub fn open_read_only(&self, path: impl AsRef<Path>) -> Result<Index> {
        self.open_on_disk(path.as_ref(), Mode::ReadOnly)
    }

    fn open_on_disk(&self, path: &Path, mode: Mode) -> Result<Index> {
        if let Some(bytes) = self.memory_bytes.filter(|&bytes| bytes < Budget::MIN_BYTES) {
            let least = Budget::MIN_BYTES >> 20;
            let cause = format!("the memory budget must be at least {least}M, not {bytes} bytes");
            return Err(Error::invalid(cause));
        }
        let folder = Folder::new(Arc::new(Disk), path);
        // Better now than an hour into a load.
        if let Some(temporary) = self.temp_folder.as_ref().filter(|&other| other != path) {
            folder.sibling(temporary).create_temporary()?;
        }
        Index::open_in(folder, self, mode)
    }

    /// Checks the options, and lays them over the `stored` settings of the index at `path`.
    pub(super) fn settings_for(&self, stored: Option<Settings>, path: &Path) -> Result<Settings> {
        if self.threads > MAX_THREADS {
            let cause = format!("at most {MAX_THREADS} threads, not {}", self.threads);
            return Err(Error::invalid(cause));
        }
        let base = stored.unwrap_or_default();
        let page_size = self.page_size.map_or(Ok(base.page_size), PageSize::new)?;
        if stored.is_some() && page_size != base.page_size {
            let (path, has, wanted) = (path.display(), base.page_size.bytes(), page_size.bytes());
            return Err(Error::invalid(format!(
                "{path}: the index has pages of {has} bytes and cannot change to {wanted}"
            )));
        }
        let starts = self.starts_over(base.style.starts)?;
        if stored.is_some() {
            base.style.starts.expect(starts, path)?;
        }
        let settings = Settings {
            page_size,
            segment_bytes: self.segment_bytes.unwrap_or(base.segment_bytes),
            fresh_bytes: self.fresh_bytes.unwrap_or(base.fresh_bytes),
            policy: self.policy.unwrap_or(base.policy),
            style: Style {
                layout: self.layout.unwrap_or(base.style.layout),
                compresses_text: self.compresses_text.unwrap_or(base.style.compresses_text),
                starts,
            },
        };
        settings.validated()
    }

    fn starts_over(&self, base: Starts) -> Result<Starts> {
        Ok(match (self.holds_trees, self.word_starts, base) {
            (Some(true), Some(true), _) => {
                return Err(Error::invalid(
                    "an index has trees or word starts, not both",
                ));
            }
            (Some(true), _, _) => Starts::Nodes,
            (_, Some(true), _) => Starts::Words,
            (Some(false), _, Starts::Nodes) | (_, Some(false), Starts::Words) => Starts::Anywhere,
            _ => base,
        })
    }
}
