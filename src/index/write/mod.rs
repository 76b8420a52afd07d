//! Changing an index: batches and their commits, flushes and merges.

mod attach;
pub(super) mod background;
mod batch;
mod closing;
mod commit;
mod flush;
pub(super) mod folder;
pub(super) mod merge;
mod methods;
mod pending;
mod pipeline;
mod report;
pub(super) mod writer;

pub use batch::Batch;
#[cfg(feature = "input")]
pub(crate) use batch::check_length;
pub use report::{CommitReport, WriteCounts};
