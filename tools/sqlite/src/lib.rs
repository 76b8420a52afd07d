//! The SQLite extension: a virtual table whose rows and index are all in shadow tables.
//!
//! New rows go to a plain table, and queries scan them. When there are enough, they become a *part*: some
//! rows in the order of their rowids, with a segment for each indexed column. Nothing that must be rolled back
//! is held in memory, so transactions and crashes are SQLite's business.

// Each layer uses only those above it. The last is all that SQLite calls.
mod error;
#[expect(unsafe_code, reason = "SQLite has a C interface")]
mod sqlite;

mod definition;

mod store;

mod query;

mod write;

mod functions;
mod snippet;
mod table;

#[expect(unsafe_code, reason = "SQLite has a C interface")]
mod module;

pub use module::{sqlite3_extension_init, sqlite3_sufdexsqlite_init};
