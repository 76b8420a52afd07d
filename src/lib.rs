//! An exact substring index that lives on disk, takes updates, and counts the pages that each query
//! reads.
//!
//! ```
//! use sufdex::Index;
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("index");
//! let index = Index::create(&path)?;
//! index.bulk_load([("fruit", "banana"), ("state", "Alabama")])?;
//!
//! let answer = index.count("ana")?;
//! assert_eq!(answer.value, 2);
//! assert_eq!(answer.io.pages_read(), 1);
//!
//! for hit in index.locate("bam")? {
//!     let hit = hit?;
//!     assert_eq!((hit.document.name(), hit.offset), (&b"state"[..], 3));
//! }
//! # Ok(())
//! # }
//! ```
//!
//! An index is a folder. A document is a name and a text, and both may hold any bytes. A hit is a
//! document and a byte offset: overlapping hits all count, and no hit spans two documents.
//!
//! Start at [`Index`]. A [`Batch`] changes several documents at once, a [`Snapshot`] lets several
//! queries see one state, and [`Options`] sets page and pool sizes, durability and merging.
//!
//! Queries with much to do, or over 16 segments or more, use the current pool of the `rayon` crate,
//! version 1, beside the caller's thread. Run them in a pool of your own to limit their threads.
//! Where no thread can start, they run on the caller's alone.
//!
//! A program that stores segments itself, as the SQLite extension does, starts at [`host`].
//!
//! Flushes and merges, and errors that no call can return, are reported through the `log` crate.
//!
//! # Cargo features
//!
//! - `input`: the `input` module, which turns files and folders into documents, the `export` module,
//!   which writes them out again, and the `tree` module, which searches XML and JSON by structure.
//! - `parquet` (default): reads Parquet and Arrow. Turns `input` on.
//! - `members` (default): reads the members of tar and zip files. Turns `input` on.
//! - `remote` (default): reads indexes and inputs from URLs, and has the `remote` module, which
//!   publishes to object storage.
//! - `fold` (default): indexes that [ignore case, accents, spacing or punctuation](Folding).
//! - `watch` (default): `input::Watch`, which waits for files to change. Turns `input` on.
//! - `matchers` (default): `tree::MemoryTree`, which searches a small tree without an index on disk.
//!   Turns `input` on.
//! - `cli` (default): the `sufdex` binary. Turns `fold` and `input` on.
//! - `serve` (default): the binary's `serve` command. Turns `cli` on.
//!
//! The default features are for the binary. As a library, depend on sufdex with
//! `default-features = false`, and name the features that you need.

#[cfg(not(all(unix, target_pointer_width = "64")))]
compile_error!("sufdex needs a 64-bit Unix system");

// Each layer uses only those above it.
mod encoding;
mod error;
mod locks;
mod named;
mod progress;
mod scan;
mod symbols;
mod unique;
mod utf8;
mod version;

mod fold;
mod sys;

mod cancel;
mod label;
mod starts;
mod threads;

mod fields;
mod memory;

mod storage;

mod pager;

mod sort;

mod segment;

mod fresh;

mod store;

mod query;

mod write;

pub mod host;

#[cfg(feature = "remote")]
pub mod remote;

#[cfg(feature = "input")]
mod parse;

#[cfg(feature = "input")]
pub mod tree;

mod index;

#[cfg(feature = "input")]
pub mod input;

#[cfg(feature = "input")]
pub mod export;

#[cfg(test)]
mod testing;

pub use cancel::Canceller;
pub use error::{Error, ErrorKind, Result};
pub use fields::{FieldType, FieldValue};
pub use fold::Folding;
pub use fresh::FreshIndex;
pub use index::{Copier, CopyReport, Index};
pub use pager::{IoCounts, PageKind, PageSource, PageVisit};
pub use progress::{Phase, Progress};
pub use query::{
    Answer, Comparison, Cursor, Document, Explanation, FieldInfo, Filter, Hit, Info, Line,
    LocateOptions, NextBytes, NextSymbols, OverlapOptions, Probability, QueryKind, Repeat,
    RepeatOptions, Results, Search, SearchOptions, SectionInfo, Snapshot, Sort, Span, Strand,
};
pub use segment::{Layout, Points};
pub use starts::IndexKind;
pub use storage::{ByteCounter, ByteCounts, RangeReader, ReadReply, ReadRequest};
pub use store::{MergePolicy, Options};
pub use symbols::{AsSymbols, Symbols, TokenWidth};
// Public only for the Python package.
#[doc(hidden)]
pub use sys::memory_limits;
pub use write::{Batch, CommitReport, WriteCounts};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ReadmeExamples;
