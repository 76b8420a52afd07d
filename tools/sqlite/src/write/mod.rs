//! Changing a table, and the upkeep of its parts.

mod build;
mod changes;
pub mod check;
pub mod content;
mod job;
mod merge;
mod upkeep;

pub use changes::{delete, insert, rowid_from};
pub use upkeep::Upkeep;
