//! Pages that are ready before their place in the file has come.

use crate::Result;
use crate::pager::PageWriter;
use crate::storage::{Spool, Workspace};

pub struct PageSpool(Spool);

impl PageSpool {
    pub fn new(workspace: &Workspace) -> Self {
        Self(workspace.spool())
    }

    pub fn push(&mut self, payload: &[u8]) -> Result<()> {
        self.0.push_blob(payload)
    }

    pub fn write_to(self, pages: &mut PageWriter) -> Result<()> {
        let mut reader = self.0.reader();
        while !reader.is_done() {
            pages.append(reader.blob()?)?;
        }
        Ok(())
    }
}
