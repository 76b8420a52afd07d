//! What the tests of a segment's structures share.

use std::path::Path;
use std::sync::Arc;

use crate::pager::{PageSize, PageWriter, PagedFile, Pool};
use crate::storage::simulated::SimulatedDisk;
use crate::storage::{Access, Folder};

/// A file of the smallest pages, with the sections that `write` makes.
pub fn written<T>(write: impl FnOnce(&mut PageWriter) -> T) -> (PagedFile, T) {
    let folder = Folder::new(Arc::new(SimulatedDisk::default()), Path::new("/"));
    let mut pages = PageWriter::new(folder.create("file").unwrap(), PageSize::MIN);
    let sections = write(&mut pages);
    pages.finish(&[]).unwrap();
    let file = folder.open("file", Access::Pread).unwrap().into();
    let pool = Arc::new(Pool::new(1 << 20, PageSize::MIN));
    (PagedFile::new(file, PageSize::MIN, pool).unwrap(), sections)
}
