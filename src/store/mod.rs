//! What an index has stored: its manifest, logs and segments, and the state that they add up to.

pub mod duplicates;
pub mod files;
pub mod history;
pub mod log;
pub mod manifest;
mod options;
mod part;
mod planner;
mod policy;
pub mod recovery;
pub mod settings;
mod shared;
mod state;

pub use options::Options;
pub use part::{Part, RemovedIndex};
pub use policy::MergePolicy;
pub use shared::{Mode, Store};
pub use state::{FileSizes, State};
