//! Splitting a file's text into documents.

mod csv;
mod detect;
mod fasta;
mod input;
mod json;
#[cfg(feature = "members")]
mod members;
mod plain;
mod scores;
mod splitter;
#[cfg(feature = "parquet")]
pub mod table;
mod texts;
mod tokens;
mod trees;

pub use detect::Splitting;
pub use fasta::sequences_in;
pub use input::Reading;
pub use splitter::{give_up, place};
pub use tokens::Bounds;
