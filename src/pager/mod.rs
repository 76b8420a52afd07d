//! Files of checksummed pages, the buffer pool that they share, and the count of what is read.

mod arena;
mod counts;
mod file;
mod format;
mod ledger;
mod meter;
mod page;
mod parallel;
mod pool;
mod remote;
mod totals;
mod tracer;
mod writer;

pub use counts::{IoCounts, PageKind};
pub use file::{Backing, PagedFile};
pub use format::PageSize;
#[cfg(test)]
pub use format::seal;
pub use ledger::Ledger;
pub use meter::{Meter, PageSource, PageVisit};
pub use page::Page;
pub use parallel::in_parallel;
pub use pool::Pool;
pub use remote::{DiskCache, Remote, RemoteFile, Wanted, read_ahead};
pub use tracer::Tracer;
pub use writer::PageWriter;
