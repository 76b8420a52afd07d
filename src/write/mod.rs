//! Changing an index: batches and their commits, flushes and merges.

mod attach;
mod background;
mod batch;
mod commit;
mod copy;
mod engine;
mod flush;
pub mod folder;
pub mod merge;
mod pending;
mod pipeline;
mod removals;
mod removed_index;
mod report;
mod signals;
mod writer;

pub use background::Background;
pub use batch::Batch;
#[cfg(feature = "input")]
pub use batch::check_length;
pub use copy::NewCopy;
pub use engine::{Engine, EngineRef};
pub use pipeline::MAX_DOCUMENT_BYTES;
pub use removed_index::MOST_SCANNED_PAGES;
pub use report::{CommitReport, WriteCounts};
pub use writer::Writer;
