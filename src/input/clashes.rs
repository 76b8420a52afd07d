//! Warning of documents that replace others, or that the index now has twice.

use super::current_file::CurrentFile;
use super::history::History;
use super::seen::SeenNames;
use super::warning::{WarningKind, Warnings};
use crate::Result;
use crate::label::{Origin, OriginKind};
use crate::storage::Workspace;

pub struct Clashes<'a> {
    workspace: &'a Workspace,
    /// `None` unless documents are added to an index, beside others that may clash with them.
    pub history: Option<History>,
    /// The paths so far, alone and with their names, if one may come under two.
    pub spellings: Option<SeenNames<'a>>,
    ids: Option<SeenNames<'a>>,
}

fn shown(name: &[u8]) -> String {
    String::from_utf8_lossy(name).into_owned()
}

impl<'a> Clashes<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self {
            workspace,
            history: None,
            spellings: None,
            ids: None,
        }
    }

    /// For a file whose documents are named after it.
    pub fn check_file(&mut self, origin: &Origin, warnings: &mut Warnings) -> Result<()> {
        let Some(history) = &self.history else {
            return Ok(());
        };
        let mut other = history.other_spelling(origin)?;
        if let Some(seen) = &mut self.spellings {
            let is_new_name = seen.insert(&[&origin.path[..], &origin.name].join(&0))?;
            if !seen.insert(&origin.path)? && is_new_name {
                other.get_or_insert(b"a path through an earlier input".to_vec());
            }
        }
        if let Some(other) = other {
            warnings.add(WarningKind::OtherSpelling, &origin.name, || shown(&other));
        }
        Ok(())
    }

    pub fn check_document(
        &mut self,
        name: &[u8],
        file: &CurrentFile,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let origin = &file.origin;
        if file.has_ids {
            let ids = self
                .ids
                .get_or_insert_with(|| SeenNames::new(self.workspace));
            if !ids.insert(name)? {
                warnings.add_repeated_id(&origin.name, name);
            }
        } else if file.added == 0
            && origin.kind == OriginKind::File
            && let Some(history) = &self.history
            && let Some(other) = history.other_file(name, origin)?
        {
            warnings.add(WarningKind::NameFromOtherFile, &origin.name, || {
                shown(&other)
            });
        }
        Ok(())
    }
}
