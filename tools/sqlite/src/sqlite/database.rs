//! A connection, and its prepared statements.

use std::ffi::{CStr, c_char, c_int};
use std::ptr::{null, null_mut};

use libsqlite3_sys::{
    SQLITE_DONE, SQLITE_OK, SQLITE_PREPARE_NO_VTAB, SQLITE_PREPARE_PERSISTENT, SQLITE_ROW, sqlite3,
    sqlite3_stmt,
};

use super::{Value, c_string, call};
use crate::error::{Error, Result};

/// It is used only within calls from SQLite, which hold the connection's lock.
#[derive(Clone, Copy)]
pub struct Database(*mut sqlite3);

impl Database {
    /// # Safety
    ///
    /// `raw` is a connection that outlives the result, its copies and its statements.
    pub unsafe fn new(raw: *mut sqlite3) -> Self {
        Self(raw)
    }

    pub fn raw(self) -> *mut sqlite3 {
        self.0
    }

    pub fn check(self, code: c_int) -> Result<()> {
        if code == SQLITE_OK {
            return Ok(());
        }
        // SAFETY: the connection is live, and always has a message.
        let message = unsafe { CStr::from_ptr(call!(errmsg(self.0))) };
        Err(Error::new(code, message.to_string_lossy()))
    }

    pub fn prepare(self, sql: &str, allows_virtual_tables: bool) -> Result<Statement> {
        let flags = SQLITE_PREPARE_PERSISTENT
            | if allows_virtual_tables {
                0
            } else {
                SQLITE_PREPARE_NO_VTAB
            };
        let (sql, mut raw) = (c_string(sql), null_mut());
        // SAFETY: the connection is live, and the text ends with a zero.
        self.check(unsafe {
            call!(prepare_v3(
                self.0,
                sql.as_ptr(),
                -1,
                flags,
                &mut raw,
                null_mut()
            ))
        })?;
        Ok(Statement {
            raw,
            database: self,
        })
    }

    /// Runs statements that take and give no values.
    pub fn run(self, sql: &str) -> Result<()> {
        let sql = c_string(sql);
        // SAFETY: the connection is live, and the text ends with a zero.
        self.check(unsafe { call!(exec(self.0, sql.as_ptr(), None, null_mut(), null_mut())) })
    }

    /// The declared type and the collation of a plain table's column. SQLite may crash if asked about a virtual
    /// table that is being made.
    pub fn type_of(self, schema: &str, table: &str, column: &str) -> Option<[String; 2]> {
        let [schema, table, column] = [schema, table, column].map(c_string);
        let (mut kind, mut collation) = (null(), null());
        // SAFETY: the connection is live, and the names end with zeros. The results are null or strings, and last
        // until the next call.
        unsafe {
            let code = call!(table_column_metadata(
                self.0,
                schema.as_ptr(),
                table.as_ptr(),
                column.as_ptr(),
                &mut kind,
                &mut collation,
                null_mut(),
                null_mut(),
                null_mut()
            ));
            let owned = |text: *const c_char| match text.is_null() {
                true => String::new(),
                false => CStr::from_ptr(text).to_string_lossy().into_owned(),
            };
            (code == SQLITE_OK).then(|| [kind, collation].map(owned))
        }
    }

    /// Keeps the rows that `work` inserts from `last_insert_rowid()`.
    pub fn keeping_last_rowid<T>(self, work: impl FnOnce() -> T) -> T {
        // SAFETY: the connection is live.
        let last = unsafe { call!(last_insert_rowid(self.0)) };
        let result = work();
        // SAFETY: as above.
        unsafe { call!(set_last_insert_rowid(self.0, last)) };
        result
    }

    /// Tells the program's error log of a failure that no statement is to blame for.
    pub fn log(self, error: &Error) {
        let message = c_string(&error.message);
        // SAFETY: the format takes one string.
        unsafe { call!(log(error.code, c"sufdex: %s".as_ptr(), message.as_ptr())) };
    }
}

pub struct Statement {
    raw: *mut sqlite3_stmt,
    database: Database,
}

impl Statement {
    pub fn bind(&mut self, number: usize, value: &Value) -> Result<()> {
        // SAFETY: the statement is live, and SQLite refuses this call unless it has been reset.
        self.database
            .check(unsafe { value.bind(self.raw, number as c_int) })
    }

    /// Returns whether there is a row.
    pub fn step(&mut self) -> Result<bool> {
        // SAFETY: the statement is live.
        match unsafe { call!(step(self.raw)) } {
            SQLITE_ROW => Ok(true),
            SQLITE_DONE => Ok(false),
            code => self.database.check(code).map(|()| false),
        }
    }

    /// NULL if there is no such column, or no row.
    pub fn value(&self, column: usize) -> Result<Value> {
        // SAFETY: the statement is live, and so is its value until the next step. The connection is locked.
        unsafe { Value::of(call!(column_value(self.raw, column as c_int))) }
    }

    pub fn reset(&mut self) {
        // SAFETY: the statement is live. These calls only repeat the error of its last step.
        unsafe {
            call!(reset(self.raw));
            call!(clear_bindings(self.raw));
        }
    }
}

impl Drop for Statement {
    fn drop(&mut self) {
        // SAFETY: the statement is live, and is not used again.
        unsafe { call!(finalize(self.raw)) };
    }
}
