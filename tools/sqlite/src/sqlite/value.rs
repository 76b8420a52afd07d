//! The values of SQL.

use std::ffi::c_int;

use libsqlite3_sys::{
    SQLITE_BLOB, SQLITE_FLOAT, SQLITE_INTEGER, SQLITE_NOMEM, SQLITE_TEXT, SQLITE_TRANSIENT,
    SQLITE_UTF8, sqlite3_context, sqlite3_stmt, sqlite3_value,
};

use super::call;
use crate::error::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Null,
    Integer(i64),
    Real(f64),
    /// SQLite lets text have any bytes.
    Text(Vec<u8>),
    Blob(Vec<u8>),
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::Integer(number)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl Value {
    /// None for a number or NULL.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Text(bytes) | Self::Blob(bytes) => bytes,
            _ => &[],
        }
    }

    /// # Safety
    ///
    /// `raw` is a live value.
    pub unsafe fn of(raw: *mut sqlite3_value) -> Result<Self> {
        // SAFETY: the caller vouches for the value. Its length is asked for after its bytes, which may convert it.
        unsafe {
            let bytes = |start: *const u8| copy_of(start, call!(value_bytes(raw)));
            Ok(match call!(value_type(raw)) {
                SQLITE_INTEGER => Self::Integer(call!(value_int64(raw))),
                SQLITE_FLOAT => Self::Real(call!(value_double(raw))),
                SQLITE_TEXT => Self::Text(bytes(call!(value_text(raw)))?),
                SQLITE_BLOB => Self::Blob(bytes(call!(value_blob(raw)).cast())?),
                _ => Self::Null,
            })
        }
    }

    /// As [`Self::of`], but a number comes as its text.
    ///
    /// # Safety
    ///
    /// `raw` is a live value.
    pub unsafe fn without_numbers(raw: *mut sqlite3_value) -> Result<Self> {
        // SAFETY: as in `of`.
        unsafe {
            match Self::of(raw)? {
                Self::Integer(_) | Self::Real(_) => {
                    copy_of(call!(value_text(raw)), call!(value_bytes(raw))).map(Self::Text)
                }
                other => Ok(other),
            }
        }
    }

    /// # Safety
    ///
    /// `statement` is live, and has been reset.
    pub(super) unsafe fn bind(&self, statement: *mut sqlite3_stmt, number: c_int) -> c_int {
        let (start, len) = (self.start(), self.bytes().len() as u64);
        // SAFETY: the caller vouches for the statement, and SQLite copies the bytes.
        unsafe {
            match *self {
                Self::Null => call!(bind_null(statement, number)),
                Self::Integer(it) => call!(bind_int64(statement, number, it)),
                Self::Real(it) => call!(bind_double(statement, number, it)),
                Self::Text(_) => call!(bind_text64(
                    statement,
                    number,
                    start.cast(),
                    len,
                    SQLITE_TRANSIENT(),
                    SQLITE_UTF8 as u8
                )),
                Self::Blob(_) => call!(bind_blob64(
                    statement,
                    number,
                    start.cast(),
                    len,
                    SQLITE_TRANSIENT()
                )),
            }
        }
    }

    /// Makes it the result of a function or a column.
    ///
    /// # Safety
    ///
    /// `context` is that of the current call.
    pub unsafe fn give(&self, context: *mut sqlite3_context) {
        let (start, len) = (self.start(), self.bytes().len() as u64);
        // SAFETY: the caller vouches for the context, and SQLite copies the bytes.
        unsafe {
            match *self {
                Self::Null => call!(result_null(context)),
                Self::Integer(it) => call!(result_int64(context, it)),
                Self::Real(it) => call!(result_double(context, it)),
                Self::Text(_) => call!(result_text64(
                    context,
                    start.cast(),
                    len,
                    SQLITE_TRANSIENT(),
                    SQLITE_UTF8 as u8
                )),
                Self::Blob(_) => call!(result_blob64(
                    context,
                    start.cast(),
                    len,
                    SQLITE_TRANSIENT()
                )),
            }
        }
    }

    /// An empty vector has no address that C may be given.
    fn start(&self) -> *const u8 {
        if self.bytes().is_empty() {
            c"".as_ptr().cast()
        } else {
            self.bytes().as_ptr()
        }
    }
}

/// # Safety
///
/// `start` is null, or has `len` bytes.
unsafe fn copy_of(start: *const u8, len: c_int) -> Result<Vec<u8>> {
    match (start.is_null(), usize::try_from(len).unwrap_or(0)) {
        (_, 0) => Ok(Vec::new()),
        (true, _) => Err(Error::new(SQLITE_NOMEM, "out of memory")),
        // SAFETY: the caller vouches for the bytes.
        (false, len) => Ok(unsafe { std::slice::from_raw_parts(start, len) }.to_vec()),
    }
}
