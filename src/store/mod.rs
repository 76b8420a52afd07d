//! What an index has stored: its manifest, logs and segments, and the state that they add up to.

pub mod duplicates;
pub mod files;
pub mod history;
mod live_segment;
pub mod log;
pub mod manifest;
mod options;
mod planner;
mod policy;
pub mod recovery;
pub mod settings;
mod shared;
mod state;

pub use live_segment::{LiveSegment, RemovedIndex};
pub use options::Options;
pub use policy::MergePolicy;
pub use shared::{Mode, Store};
pub use state::{FileSizes, State};
