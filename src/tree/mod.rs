//! Searching XML and JSON by structure.
//!
//! In an index that was created with [`Options::trees`](crate::Options::trees), each document is a
//! tree:
//!
//! - An XML element is a node labelled with its name as written. Its children are its attributes,
//!   sorted by name, each `@name` over one text, and then its content. Text is joined and trimmed.
//! - A JSON object is a node `{}` with a child for each member, sorted by key, labelled with the
//!   key and over the value. An array is a node `[]`. A string is a text, and other scalars are
//!   labels.
//!
//! ```
//! use sufdex::tree::Pattern;
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! let index = sufdex::Options::new().trees(true).create(folder.path())?;
//! let mut batch = index.batch()?;
//! batch.add_tree("a.xml", "<year>\n<month n='1'>Jan</month>\n</year>".as_bytes())?;
//! batch.commit()?;
//!
//! let pattern = Pattern::parse(r#"month(@n("1"), _)"#)?;
//! assert_eq!(index.count_nodes(&pattern)?.value, 1);
//! for node in index.find_nodes(&pattern)? {
//!     let node = node?;
//!     assert_eq!(node.line, 2);
//!     assert_eq!(node.term()?.value, r#"month(@n("1"), "Jan")"#);
//! }
//! # Ok(())
//! # }
//! ```

pub(crate) mod builder;
mod find;
mod matching;
#[cfg(feature = "matchers")]
mod memory;
pub(crate) mod notation;
mod pattern;
pub(crate) mod read;
mod stored;
mod term;
#[cfg(test)]
mod tests;
mod verify;

pub use find::Node;
#[cfg(feature = "matchers")]
pub use memory::{Matcher, MemoryTree};
pub use pattern::Pattern;
pub(crate) use verify::verify;
