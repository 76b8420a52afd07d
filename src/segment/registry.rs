//! The one place that knows every layout.

use std::sync::Arc;

use super::header::Header;
use super::layout::Layout;
use super::pat::{PatTree, PatWriter};
use super::section::SectionKind;
use super::sparse::{Sparse, SparseWriter};
use super::structure::{Structure, StructureWriter};
use crate::pager::{PageSize, PagedFile};
use crate::sort::Corpus;
use crate::starts::Starts;
use crate::storage::Workspace;

/// A segment's sections say which layout it has. `file` is told which pages are compressed.
pub fn open(header: &Header, file: &mut PagedFile) -> Option<Arc<dyn Structure>> {
    Some(match header.section(SectionKind::PatTree) {
        Some(_) => Arc::new(PatTree::from_header(header)?),
        None if header.starts != Starts::Anywhere => return None,
        None => Arc::new(Sparse::from_header(header, file)?),
    })
}

pub fn writer<'a>(
    layout: Layout,
    corpus: &'a Corpus,
    page_size: PageSize,
    workspace: &'a Workspace,
) -> Box<dyn StructureWriter + 'a> {
    match layout {
        Layout::Pat => Box::new(PatWriter { corpus, workspace }),
        Layout::Sparse { block, points } => Box::new(SparseWriter::new(
            corpus,
            (block as usize, points),
            page_size,
            workspace,
        )),
    }
}
