//! Safe wrappers of the calls into SQLite.

mod database;
mod value;

use std::ffi::CString;
use std::sync::atomic::{AtomicPtr, Ordering};

pub use database::{Database, Statement};
use libsqlite3_sys::sqlite3_api_routines;
pub use value::Value;

/// The functions of the one SQLite that has loaded the extension. Its table may be shorter than the type, so
/// no reference to it is ever made.
pub static API: AtomicPtr<sqlite3_api_routines> = AtomicPtr::new(std::ptr::null_mut());

/// Calls a function that SQLite 3.40 has, by its name without `sqlite3_`.
macro_rules! call {
    ($name:ident($($argument:expr),* $(,)?)) => {
        (*$crate::sqlite::api()).$name.expect(stringify!($name))($($argument),*)
    };
}
pub(crate) use call;

pub fn api() -> *const sqlite3_api_routines {
    API.load(Ordering::Acquire)
}

/// A zero byte would end the string, so it is spelt out.
pub fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}

/// An identifier, as SQL has it.
pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
