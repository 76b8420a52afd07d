//! The methods that make, change and end a table.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::mem::ManuallyDrop;
use std::ptr::{null, null_mut};
use std::rc::Rc;

use libsqlite3_sys::{
    SQLITE_CORRUPT_VTAB, SQLITE_OK, SQLITE_REPLACE, SQLITE_VTAB_CONSTRAINT_SUPPORT,
    SQLITE_VTAB_INNOCUOUS, sqlite3, sqlite3_value, sqlite3_vtab,
};

use super::{VirtualTable, guarded, numeric, report, slice, with_table};
use crate::error::Result;
use crate::functions::Connection;
use crate::sqlite::{Database, Value, c_string, call};
use crate::store::SUFFIXES;
use crate::table::Table;
use crate::write::check::check;

pub unsafe extern "C" fn create(
    raw: *mut sqlite3,
    shared: *mut c_void,
    count: c_int,
    arguments: *const *const c_char,
    out: *mut *mut sqlite3_vtab,
    message: *mut *mut c_char,
) -> c_int {
    // SAFETY: these are SQLite's arguments, and a table that it has not been given is ours to end.
    unsafe {
        let code = connect(raw, shared, count, arguments, out, message);
        if code != SQLITE_OK {
            return code;
        }
        let table = &(*(*out).cast::<VirtualTable>()).table;
        let created = guarded(|| {
            table
                .store
                .shadow
                .database
                .keeping_last_rowid(|| table.create())
        });
        if created.is_err() {
            disconnect(std::mem::take(&mut *out));
        }
        report(created, message)
    }
}

pub unsafe extern "C" fn connect(
    raw: *mut sqlite3,
    shared: *mut c_void,
    count: c_int,
    arguments: *const *const c_char,
    out: *mut *mut sqlite3_vtab,
    message: *mut *mut c_char,
) -> c_int {
    // SAFETY: these are SQLite's arguments, and `shared` is what the module was registered with. SQLite ends its
    // tables before it closes their connection.
    unsafe {
        let connect = || {
            let (database, connection) = (
                Database::new(raw),
                ManuallyDrop::new(Rc::from_raw(shared.cast::<Connection>())),
            );
            let arguments = slice(arguments, count)
                .iter()
                .map(|&it| CStr::from_ptr(it).to_string_lossy().into_owned());
            let table = Table::connect(database, &connection, &Vec::from_iter(arguments))?;
            database.check(call!(declare_vtab(
                raw,
                c_string(&table.declaration()?).as_ptr()
            )))?;
            database.check(call!(vtab_config(
                raw,
                SQLITE_VTAB_CONSTRAINT_SUPPORT,
                1 as c_int
            )))?;
            database.check(call!(vtab_config(raw, SQLITE_VTAB_INNOCUOUS)))?;
            let base = sqlite3_vtab {
                pModule: null(),
                nRef: 0,
                zErrMsg: null_mut(),
            };
            *out = Box::into_raw(Box::new(VirtualTable {
                base: base.into(),
                table,
                is_busy: Cell::new(false),
            }))
            .cast();
            Ok(())
        };
        report(guarded(connect), message)
    }
}

pub unsafe extern "C" fn disconnect(raw: *mut sqlite3_vtab) -> c_int {
    // SAFETY: the table is from `Box::into_raw`, and SQLite does not use it again.
    unsafe {
        call!(free((*raw).zErrMsg.cast()));
        drop(guarded(|| {
            drop(Box::from_raw(raw.cast::<VirtualTable>()));
            Ok(())
        }));
    }
    SQLITE_OK
}

pub unsafe extern "C" fn destroy(raw: *mut sqlite3_vtab) -> c_int {
    // SAFETY: SQLite gives a live table, and keeps it only if this fails.
    unsafe {
        match with_table(raw, Table::destroy) {
            SQLITE_OK => disconnect(raw),
            code => code,
        }
    }
}

pub unsafe extern "C" fn rename(raw: *mut sqlite3_vtab, name: *const c_char) -> c_int {
    // SAFETY: SQLite gives a live table and a string.
    unsafe {
        with_table(raw, |table| {
            table.rename(&CStr::from_ptr(name).to_string_lossy())
        })
    }
}

pub unsafe extern "C" fn update(
    raw: *mut sqlite3_vtab,
    count: c_int,
    values: *mut *mut sqlite3_value,
    rowid: *mut i64,
) -> c_int {
    // SAFETY: SQLite gives a live table, so many live values, and a place for the rowid.
    unsafe {
        with_table(raw, |table| {
            let each = slice(values, count).iter().enumerate();
            let values = each
                .map(|(number, &it)| {
                    if number < 2 {
                        numeric(it)
                    } else {
                        Value::of(it)
                    }
                })
                .collect::<Result<_>>()?;
            let database = table.store.shadow.database;
            let replaces = call!(vtab_on_conflict(database.raw())) == SQLITE_REPLACE;
            let new = database.keeping_last_rowid(|| table.update(values, replaces))?;
            *rowid = new.unwrap_or_else(|| call!(last_insert_rowid(database.raw())));
            Ok(())
        })
    }
}

pub unsafe extern "C" fn sync(raw: *mut sqlite3_vtab) -> c_int {
    let sync = |table: &Table| {
        table.note_change();
        table
            .store
            .shadow
            .database
            .keeping_last_rowid(|| table.upkeep.before_commit(&table.store))
    };
    // SAFETY: SQLite gives a live table.
    unsafe { with_table(raw, sync) }
}

/// A failure of one of our own statements can lead here, so it does no more than count.
pub unsafe extern "C" fn end_transaction(raw: *mut sqlite3_vtab) -> c_int {
    // SAFETY: SQLite gives a live table.
    let table = unsafe { &(*raw.cast::<VirtualTable>()).table };
    table.upkeep.end_transaction();
    table.note_change();
    SQLITE_OK
}

pub extern "C" fn savepoint(_: *mut sqlite3_vtab, _: c_int) -> c_int {
    SQLITE_OK
}

pub unsafe extern "C" fn roll_back_to(raw: *mut sqlite3_vtab, _: c_int) -> c_int {
    // SAFETY: SQLite gives a live table.
    unsafe { &(*raw.cast::<VirtualTable>()).table }.note_change();
    SQLITE_OK
}

pub unsafe extern "C" fn is_shadow_name(suffix: *const c_char) -> c_int {
    // SAFETY: SQLite gives a string.
    let suffix = unsafe { CStr::from_ptr(suffix) }.to_bytes();
    SUFFIXES
        .iter()
        .any(|it| it.as_bytes().eq_ignore_ascii_case(suffix))
        .into()
}

/// `PRAGMA integrity_check` calls it, from SQLite 3.44 on.
pub unsafe extern "C" fn check_integrity(
    raw: *mut sqlite3_vtab,
    _: *const c_char,
    _: *const c_char,
    is_quick: c_int,
    finding: *mut *mut c_char,
) -> c_int {
    // SAFETY: SQLite gives a live table, and a place for a finding that holds null.
    unsafe {
        with_table(raw, |table| {
            match if is_quick == 0 {
                check(&table.store)
            } else {
                table.store.parts().map(drop)
            } {
                Err(error) if error.code == SQLITE_CORRUPT_VTAB => {
                    report(Err(error), finding);
                    Ok(())
                }
                other => other,
            }
        })
    }
}
