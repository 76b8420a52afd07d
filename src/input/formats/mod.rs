//! Splitting a file's text into documents.

mod detect;
mod fasta;
mod input;
mod json;
mod plain;
mod scores;
mod splitter;
#[cfg(feature = "parquet")]
pub mod table;
mod token_array;
mod trees;

pub use detect::Splitting;
pub use input::Reading;
pub use splitter::give_up;
