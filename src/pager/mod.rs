//! Files of checksummed pages, the buffer pool that they share, and the count of what is read.

mod arena;
mod context;
mod costs;
mod counts;
mod fan_out;
mod file;
mod format;
mod page;
mod pool;
mod remote;
mod shares;
mod totals;
mod trace;
mod writer;

pub use context::Context;
pub use costs::Costs;
pub use counts::{IoCounts, PageKind};
pub use file::{Backing, PagedFile};
pub use format::PageSize;
#[cfg(test)]
pub use format::seal;
pub use page::Page;
pub use pool::Pool;
pub use remote::{DiskCache, Remote, RemoteFile, Wanted};
pub use trace::{PageSource, PageVisit, Trace, Tracer};
pub use writer::PageWriter;
