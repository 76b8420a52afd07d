//! Sorting errors by what a caller can do about them.

use std::io;

use super::Error;

/// The class of an [`Error`], as for an exception or a status code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The system refused a file operation, for this reason.
    Io(io::ErrorKind),
    /// There is no index at the path.
    NotFound,
    /// An index is there already, or has commits that would be lost.
    AlreadyExists,
    /// Another writer or publisher is in the way. Trying again may work.
    Busy,
    /// The handle cannot write.
    ReadOnly,
    /// The call was cancelled or interrupted.
    Cancelled,
    /// A pattern, an option or the call itself does not suit.
    InvalidArgument,
    /// A document cannot be read from its source, or is past a limit.
    Input,
    /// Stored bytes are missing, altered or inconsistent.
    Damaged,
    /// The system gives too little memory, or too few threads.
    OutOfResources,
    /// The path holds something else, or a newer format, or the handle must be opened again.
    Unusable,
}

impl Error {
    /// Its class. An error that only wraps another has that one's, and so has [`Error::InDoubt`].
    ///
    /// ```
    /// let error = sufdex::Index::open("no-such-folder").unwrap_err();
    /// assert_eq!(error.kind(), sufdex::ErrorKind::NotFound);
    /// ```
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Io { cause, .. } => ErrorKind::Io(cause.kind()),
            Self::Background { cause } | Self::InDoubt { cause } => cause.kind(),
            Self::NotFound { .. } => ErrorKind::NotFound,
            Self::AlreadyExists { .. } | Self::Diverged { .. } => ErrorKind::AlreadyExists,
            Self::Locked { .. } | Self::Conflict { .. } => ErrorKind::Busy,
            Self::ReadOnly { .. } => ErrorKind::ReadOnly,
            Self::Interrupted { .. } | Self::Cancelled => ErrorKind::Cancelled,
            Self::EmptyPattern | Self::InvalidArgument { .. } | Self::WrongKind { .. } => {
                ErrorKind::InvalidArgument
            }
            Self::Input { .. } => ErrorKind::Input,
            Self::Damaged { .. } => ErrorKind::Damaged,
            Self::OutOfResources { .. } => ErrorKind::OutOfResources,
            Self::NotAnIndex { .. }
            | Self::NewerFormat { .. }
            | Self::NeedsReopen { .. }
            | Self::NotFetched => ErrorKind::Unusable,
        }
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Io(kind) => kind,
            ErrorKind::NotFound => io::ErrorKind::NotFound,
            ErrorKind::AlreadyExists => io::ErrorKind::AlreadyExists,
            ErrorKind::Busy => io::ErrorKind::ResourceBusy,
            ErrorKind::ReadOnly => io::ErrorKind::PermissionDenied,
            ErrorKind::Damaged | ErrorKind::Input => io::ErrorKind::InvalidData,
            ErrorKind::InvalidArgument => io::ErrorKind::InvalidInput,
            ErrorKind::OutOfResources => io::ErrorKind::OutOfMemory,
            // Not `Interrupted`, which readers and writers take as a reason to try again.
            ErrorKind::Cancelled | ErrorKind::Unusable => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}
