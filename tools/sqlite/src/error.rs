//! An error as SQLite reports it.

use std::ffi::c_int;
use std::{fmt, io};

use libsqlite3_sys::{
    SQLITE_CORRUPT_VTAB, SQLITE_ERROR, SQLITE_FULL, SQLITE_INTERRUPT, SQLITE_IOERR,
    SQLITE_MISMATCH, SQLITE_NOMEM,
};
use sufdex::ErrorKind;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Debug)]
pub struct Error {
    pub code: c_int,
    pub message: String,
}

impl Error {
    pub fn new(code: c_int, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
        }
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(SQLITE_ERROR, message)
    }

    pub fn damaged(place: &str, cause: impl fmt::Display) -> Self {
        Self::new(SQLITE_CORRUPT_VTAB, format!("{place}: damaged: {cause}"))
    }

    /// For a rowid that is no integer.
    pub fn mismatch() -> Self {
        Self::new(SQLITE_MISMATCH, "datatype mismatch")
    }

    pub fn interrupted() -> Self {
        Self::new(SQLITE_INTERRUPT, "interrupted")
    }

    /// For a change that is half made. Only after these codes is SQLite sure to undo it.
    pub fn midway(self) -> Self {
        match self.code & 0xff {
            SQLITE_FULL | SQLITE_INTERRUPT | SQLITE_IOERR | SQLITE_NOMEM => self,
            _ => Self::new(SQLITE_IOERR, self.message),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let code = if error.kind() == io::ErrorKind::StorageFull {
            SQLITE_FULL
        } else {
            SQLITE_IOERR
        };
        Self::new(code, format!("a temporary file: {error}"))
    }
}

impl From<sufdex::Error> for Error {
    fn from(error: sufdex::Error) -> Self {
        if let sufdex::Error::Io { cause, .. } = &error
            && let Some(own) = cause.get_ref().and_then(|it| it.downcast_ref::<Self>())
        {
            return own.clone();
        }
        let code = match error.kind() {
            ErrorKind::Cancelled => return Self::interrupted(),
            ErrorKind::Damaged => SQLITE_CORRUPT_VTAB,
            ErrorKind::Io(io::ErrorKind::StorageFull) => SQLITE_FULL,
            ErrorKind::Io(_) => SQLITE_IOERR,
            ErrorKind::OutOfResources => SQLITE_NOMEM,
            _ => SQLITE_ERROR,
        };
        Self::new(code, error.to_string())
    }
}
