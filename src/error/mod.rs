//! The one error type of the crate.

mod kind;

use std::io;
use std::path::{Path, PathBuf};

pub use kind::ErrorKind;

/// The result of anything that can fail in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// An underlying error, which may be the caller's own.
pub type BoxedError = Box<dyn std::error::Error + Send + Sync>;

/// What went wrong, and where.
///
/// The message already includes that of any underlying error, so printing it alone is enough. To
/// inspect the underlying error, use [`source`](std::error::Error::source). A reporter that prints
/// the whole chain shows it twice.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a file operation.
    #[error("{}: cannot {action}: {cause}{}", path.display(), advice(cause))]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What was being done, such as `"read"`.
        action: &'static str,
        /// The operating system's error.
        #[source]
        cause: io::Error,
    },

    /// There is no folder at the path, or no index at the URL.
    #[error("{}: no such index: {}", path.display(), what_is_missing(path))]
    #[non_exhaustive]
    NotFound {
        /// Where the index was looked for.
        path: PathBuf,
    },

    /// The path holds something other than an index.
    #[error("{}: not a sufdex index: {cause}", path.display())]
    #[non_exhaustive]
    NotAnIndex {
        /// Where the index was looked for.
        path: PathBuf,
        /// What is there instead.
        cause: String,
    },

    /// A new index was asked for where one already is.
    #[error("{}: an index already exists here", path.display())]
    #[non_exhaustive]
    AlreadyExists {
        /// The index.
        path: PathBuf,
    },

    /// A later release wrote the file.
    #[error("{}: written by a newer sufdex: {cause}", path.display())]
    #[non_exhaustive]
    NewerFormat {
        /// The file.
        path: PathBuf,
        /// The version or feature that this release does not know.
        cause: String,
    },

    /// Stored bytes are missing, altered or inconsistent.
    #[error("{}{}: damaged: {cause}", path.display(), page_suffix(*page))]
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// The page of the file, counted from 0, if the damage lies in one.
        page: Option<u64>,
        /// What does not hold.
        cause: String,
    },

    /// Another writer has the index open.
    #[error("{}: another writer has this index open", path.display())]
    #[non_exhaustive]
    Locked {
        /// The index.
        path: PathBuf,
    },

    /// Another publisher changed the index first, so this call changed nothing that readers see.
    #[error("{}: another publisher has changed this index meanwhile; try again", path.display())]
    #[non_exhaustive]
    Conflict {
        /// The index's URL.
        path: PathBuf,
    },

    /// Publishing would lose commits that only the index at the URL has, so nothing was changed.
    #[error("{}: {cause}; to keep them, copy that index to a folder and change the copy, or to lose them, publish with --force", path.display())]
    #[non_exhaustive]
    Diverged {
        /// The index's URL.
        path: PathBuf,
        /// Which commits those are.
        cause: String,
    },

    /// A write was tried on an index that was opened read-only.
    #[error("{}: the index was opened read-only", path.display())]
    #[non_exhaustive]
    ReadOnly {
        /// The index.
        path: PathBuf,
    },

    /// An earlier write failed in a way that leaves this handle unsure of what is on disk.
    #[error("{}: reopen the index before writing again, since a write failed: {cause}", path.display())]
    #[non_exhaustive]
    NeedsReopen {
        /// The index.
        path: PathBuf,
        /// The earlier failure.
        cause: String,
        /// The system's error behind it.
        source: Option<Box<dyn std::error::Error + Send + Sync>>,
    },

    /// [`Index::interrupt`](crate::Index::interrupt) was called on this handle.
    #[error("{}: interrupted", path.display())]
    #[non_exhaustive]
    Interrupted {
        /// The index.
        path: PathBuf,
    },

    /// A [`Canceller`](crate::Canceller) stopped the call.
    #[error("the call was cancelled")]
    Cancelled,

    /// Stops a dry run at a remote page that has not arrived. No call returns it.
    #[doc(hidden)]
    #[error("the page has not been fetched")]
    NotFetched,

    /// A flush or merge failed on a background thread. No commit is lost by that. The call that
    /// gets this error has done nothing, and the work will be tried again.
    #[error("a background flush or merge failed: {cause}")]
    #[non_exhaustive]
    Background {
        /// Why it failed.
        #[source]
        cause: Box<Error>,
    },

    /// A commit failed, and so did rolling it back. The index has either all of it or none. Reopen
    /// the index to see which.
    #[error("{cause}; the commit could not be taken back, so it may be in the index")]
    #[non_exhaustive]
    InDoubt {
        /// Why the commit failed.
        #[source]
        cause: Box<Error>,
    },

    /// The pattern has no bytes.
    #[error("the pattern is empty")]
    EmptyPattern,

    /// An argument or option has a value that cannot be used.
    #[error("{cause}")]
    #[non_exhaustive]
    InvalidArgument {
        /// Which, and why.
        cause: String,
        /// The error of whatever refused it.
        source: Option<Box<dyn std::error::Error + Send + Sync>>,
    },

    /// The call does not suit the kind of index (text, word starts, trees or tokens), such as a
    /// byte pattern for an index of tokens.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    WrongKind {
        /// The index.
        path: PathBuf,
        /// What kind it is.
        cause: String,
    },

    /// The work needs more memory or threads than the system gives.
    #[error("{cause}")]
    #[non_exhaustive]
    OutOfResources {
        /// What could not be had.
        cause: String,
        /// The system's error.
        source: Option<Box<dyn std::error::Error + Send + Sync>>,
    },

    /// A document could not be read from its source, or is past a limit.
    #[error("{place}: {cause}")]
    #[non_exhaustive]
    Input {
        /// The path or name of the source.
        place: String,
        /// What is wrong with it.
        cause: String,
        /// The error of the reader or iterator that it came from.
        source: Option<Box<dyn std::error::Error + Send + Sync>>,
    },
}

fn page_suffix(page: Option<u64>) -> String {
    page.map_or_else(String::new, |page| format!(", page {page}"))
}

fn what_is_missing(path: &Path) -> &'static str {
    match path.to_string_lossy().contains("://") {
        true => "there is no sufdex.manifest under this URL",
        false => "the folder does not exist",
    }
}

/// For causes whose own words do not say what to do.
fn advice(cause: &io::Error) -> &'static str {
    match cause.kind() {
        io::ErrorKind::StaleNetworkFileHandle => {
            "; another machine has replaced or deleted it, so refresh or reopen the index"
        }
        io::ErrorKind::OutOfMemory => "; ulimit -v may be too low",
        _ => "",
    }
}

impl Error {
    #[cold]
    pub(crate) fn damaged(path: &Path, page: Option<u64>, cause: impl Into<String>) -> Self {
        Self::Damaged {
            path: path.to_owned(),
            page,
            cause: cause.into(),
        }
    }

    pub(crate) fn invalid(cause: impl Into<String>) -> Self {
        Self::InvalidArgument {
            cause: cause.into(),
            source: None,
        }
    }

    pub(crate) fn out_of_resources(cause: impl Into<String>) -> Self {
        Self::OutOfResources {
            cause: cause.into(),
            source: None,
        }
    }

    pub(crate) fn input(name: &[u8], cause: impl Into<String>) -> Self {
        Self::Input {
            place: String::from_utf8_lossy(name).into_owned(),
            cause: cause.into(),
            source: None,
        }
    }

    pub(crate) fn unreadable(name: &[u8], error: impl Into<BoxedError>) -> Self {
        let error = error.into();
        Self::input(name, format!("cannot read: {error}")).because_of(error)
    }

    /// For when `what` cannot be done, for want of memory or threads.
    pub(crate) fn lacking(what: &str, error: impl Into<BoxedError>) -> Self {
        let error = error.into();
        Self::out_of_resources(format!("{what}: {error}")).because_of(error)
    }

    /// Keeps the underlying error, which the message has already told of.
    pub(crate) fn because_of(mut self, error: impl Into<BoxedError>) -> Self {
        if let Self::NeedsReopen { source, .. }
        | Self::InvalidArgument { source, .. }
        | Self::OutOfResources { source, .. }
        | Self::Input { source, .. } = &mut self
        {
            *source = Some(error.into());
        }
        self
    }

    pub(crate) fn io_kind(&self) -> Option<io::ErrorKind> {
        match self {
            Self::Io { cause, .. } => Some(cause.kind()),
            _ => None,
        }
    }
}
