//! The Burrows-Wheeler transform, in pages.
//!
//! A step from some rows by a byte needs that byte's *rank* at their start and end: how many
//! earlier rows have it. The rows are cut into *stretches* of about a million. The directory has
//! the rank at the start of each stretch, a page has it from there to its own start, and its
//! blocks have the rest.

mod directory;
mod encode;
mod filler_code;
mod format;
mod page;
mod reader;
mod recent;
mod rows;
mod verify;
mod writer;

pub use reader::{Bwt, BwtReader};
pub use rows::{Rows, START};
pub use verify::BwtCheck;
pub use writer::BwtWriter;
