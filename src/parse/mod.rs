//! What the readers of formats share: a cursor that counts lines, JSON's syntax, and their faults.

mod cursor;
pub mod json;
mod json_text;

use std::io;

pub use cursor::{Cursor, Source};
pub use json_text::JsonText;

use crate::Error;

/// Why a record did not become a document.
pub enum Fault {
    /// The next record may be fine.
    Malformed(String),
    /// The rest of the file is out of reach.
    Unreadable(io::Error),
    /// The input is not to blame.
    Index(Error),
}

pub type Parsed<T> = Result<T, Fault>;

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Unreadable(error)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::Input { cause, .. } => Self::Malformed(cause),
            other => Self::Index(other),
        }
    }
}

pub fn malformed<T>(cause: impl Into<String>) -> Parsed<T> {
    Err(Fault::Malformed(cause.into()))
}
