//! Choosing the code that reads or writes a layout.

use std::sync::Arc;

use super::compact::{Compact, CompactWriter, Reach};
use super::header::Header;
use super::layout::Layout;
use super::pat::{PatTree, PatWriter};
use super::section::SectionKind;
use super::sparse::{Sparse, SparseWriter};
use super::structure::{Structure, StructureWriter};
use crate::Result;
use crate::pager::{PageSize, PagedFile};
use crate::sort::Corpus;
use crate::starts::Starts;
use crate::storage::Workspace;

/// A segment's sections say which layout it has. `file` is told which pages are compressed.
///
/// Each structure is in an `Arc` of its own, which its listings share.
pub fn open(header: &Header, file: &mut PagedFile) -> Option<Arc<dyn Structure>> {
    let has = |kind| header.section(kind).is_some();
    Some(match (has(SectionKind::Bwt), has(SectionKind::PatTree)) {
        (false, true) => Arc::new(Arc::new(PatTree::of_all_index_points(header)?)),
        _ if header.starts != Starts::Anywhere => return None,
        (true, _) => Arc::new(Arc::new(Compact::from_header(header, Reach::STORED)?)),
        (false, false) if has(SectionKind::FoldedDirectory) => return None,
        (false, false) => Arc::new(Arc::new(Sparse::from_header(header, file)?)),
    })
}

pub fn writer<'a>(
    layout: Layout,
    corpus: &'a Corpus,
    page_size: PageSize,
    workspace: &'a Workspace,
) -> Result<Box<dyn StructureWriter + 'a>> {
    Ok(match layout {
        Layout::Pat | Layout::PrunedPat { .. } => Box::new(PatWriter {
            corpus,
            leaf_pages: layout.leaf_pages(),
            workspace,
        }),
        Layout::Sparse { block, points } => Box::new(SparseWriter::new(
            corpus,
            block as usize,
            points,
            page_size,
            workspace,
        )),
        Layout::Compact { spacing } | Layout::Tiny { spacing, .. } => Box::new(CompactWriter::new(
            corpus,
            spacing,
            layout.leaf_pages(),
            Reach::STORED,
            page_size,
            workspace,
        )?),
    })
}
