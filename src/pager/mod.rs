//! Files of checksummed pages, the buffer pool that they share, and the count of what is read.

mod counts;
mod file;
mod meter;
mod page;
mod pool;
mod totals;
mod writer;

pub use counts::{IoCounts, PageKind};
pub use file::PagedFile;
pub use meter::{Meter, PageSource, PageVisit};
pub use page::{Page, PageSize};
pub use pool::Pool;
pub use writer::PageWriter;
