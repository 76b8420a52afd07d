//! Reading a tree into memory.

use std::io::Read;
use std::sync::Arc;

use super::load::{Load, Setting};
use super::loader;
use super::sink::Sink;
use super::targets::{NewLabel, Target};
use crate::memory::Budget;
use crate::storage::{Disk, Folder, Workspace};
use crate::tree::{Matcher, MemoryTree};
use crate::{Error, Result};

impl MemoryTree {
    /// Reads XML or JSON as [`Batch::add_tree`](crate::Batch::add_tree) does, and indexes it for
    /// `matcher`. A tree past [`Self::MAX_BYTES`] is refused.
    pub fn read(name: impl AsRef<[u8]>, source: impl Read, matcher: Matcher) -> Result<Self> {
        let folder = &std::env::temp_dir();
        let setting = Setting {
            is_for_query: false,
            workspace: &Workspace::new(Folder::new(Arc::new(Disk), folder), Budget::new(None)),
            index_path: folder,
            wants_trees: true,
            tokens: None,
            fields: &[],
        };
        let mut stored = Stored {
            name: String::from_utf8_lossy(name.as_ref()).into_owned(),
            bytes: Vec::new(),
        };
        loader::load_stream(
            name.as_ref(),
            Box::new(source),
            Sink::new(Load::new(setting, None), &mut stored),
        )?;
        Self::new(name.as_ref(), stored.bytes, matcher)
    }
}

struct Stored {
    name: String,
    bytes: Vec<u8>,
}

impl Target for Stored {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        if self.bytes.len() + bytes.len() > MemoryTree::MAX_BYTES {
            let most = MemoryTree::MAX_BYTES >> 20;
            let cause = format!(
                "{}: the tree takes over {most} MiB, too much to match in memory; build an index of trees",
                self.name
            );
            return Err(Error::invalid(cause));
        }
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }

    fn end_document(&mut self, _: &NewLabel) -> Result<()> {
        Ok(())
    }

    fn abandon_document(&mut self) -> Result<()> {
        Ok(())
    }
}
