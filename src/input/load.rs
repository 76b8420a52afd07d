//! What all steps of one load share, from finding its files to adding its documents.

use std::path::Path;

use super::source::Downloads;
use super::warning::Warnings;
use crate::fields::Field;
use crate::starts::Starts;
use crate::storage::Workspace;
use crate::store::State;
use crate::{Error, Result, TokenWidth};

/// What a load met that was not plain text. A folder counts once, whatever it holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputReport {
    /// Hidden or ignored files and folders, left out.
    pub ignored: u64,
    /// Symbolic links inside folders, left out.
    pub links: u64,
    /// Pipes, sockets and devices inside folders, left out.
    pub special: u64,
    /// The index's own folder and files, left out.
    pub own: u64,
    /// Files beside the data of a data set, such as `_SUCCESS` and `README.md`, left out.
    pub side_files: u64,
    /// Unreadable files and malformed records, left out under [`Inputs::skip_bad`](super::Inputs::skip_bad).
    pub bad: u64,
    /// Documents that are not valid UTF-8. They were loaded with their bytes as they are.
    pub not_utf8: u64,
    /// Sequences that were loaded under a longer name, since their file had used their ID before.
    pub renamed: u64,
    /// Records whose text is null. They were loaded as empty documents.
    pub null_texts: u64,
}

/// What a load needs to know of where its documents go.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub workspace: &'a Workspace,
    /// This folder is left out.
    pub index_path: &'a Path,
    pub wants_trees: bool,
    /// Whether the documents are compared with the index, and not added to it.
    pub is_for_query: bool,
    /// The width of the ids that files are to have, in place of text.
    pub tokens: Option<TokenWidth>,
    /// Those of the index, which each record keeps.
    pub fields: &'a [Field],
}

impl<'a> Setting<'a> {
    pub fn of(state: &'a State) -> Self {
        let store = &state.store;
        Self {
            fields: &state.fields,
            workspace: &store.workspace,
            index_path: store.path(),
            wants_trees: store.starts() == Starts::Nodes,
            is_for_query: false,
            tokens: store.starts().tokens(),
        }
    }
}

pub struct Load<'a> {
    pub setting: Setting<'a>,
    pub report: InputReport,
    pub warnings: Warnings,
    pub downloads: Downloads,
    on_skip: Option<&'a mut dyn FnMut(&Error)>,
    /// Whether bad input goes to `on_skip`, if there is that.
    pub may_skip: bool,
}

impl<'a> Load<'a> {
    pub fn new(setting: Setting<'a>, on_skip: Option<&'a mut dyn FnMut(&Error)>) -> Self {
        Self {
            setting,
            report: InputReport::default(),
            warnings: Warnings::default(),
            downloads: Downloads::default(),
            on_skip,
            may_skip: true,
        }
    }

    /// Returns an error about bad input, unless that is to be skipped.
    pub fn refuse(&mut self, error: Error) -> Result<()> {
        let Some(on_skip) = self.on_skip.as_mut().filter(|_| self.may_skip) else {
            return Err(error);
        };
        on_skip(&error);
        self.report.bad += 1;
        Ok(())
    }
}
