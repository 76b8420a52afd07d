//! All that SQLite calls. No panic gets past it.

mod functions;
mod scans;
mod tables;

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;
use std::rc::Rc;
use std::sync::atomic::Ordering;

use libsqlite3_sys::{
    SQLITE_ERROR, SQLITE_OK, SQLITE_OK_LOAD_PERMANENTLY, sqlite3, sqlite3_api_routines,
    sqlite3_module, sqlite3_value, sqlite3_vtab,
};

use crate::error::{Error, Result};
use crate::functions::Connection;
use crate::sqlite::{API, Database, Value, c_string, call};
use crate::table::Table;

const OLDEST_SQLITE: c_int = 3_040_000;

static MODULE: sqlite3_module = sqlite3_module {
    iVersion: 4,
    xCreate: Some(tables::create),
    xConnect: Some(tables::connect),
    xBestIndex: Some(scans::best_index),
    xDisconnect: Some(tables::disconnect),
    xDestroy: Some(tables::destroy),
    xOpen: Some(scans::open),
    xClose: Some(scans::close),
    xFilter: Some(scans::filter),
    xNext: Some(scans::next),
    xEof: Some(scans::eof),
    xColumn: Some(scans::column),
    xRowid: Some(scans::rowid),
    xUpdate: Some(tables::update),
    xBegin: Some(tables::end_transaction),
    xSync: Some(tables::sync),
    xCommit: Some(tables::end_transaction),
    xRollback: Some(tables::end_transaction),
    xFindFunction: Some(functions::find),
    xRename: Some(tables::rename),
    // Only a table that takes savepoints is told of rollbacks to them.
    xSavepoint: Some(tables::savepoint),
    xRelease: Some(tables::savepoint),
    xRollbackTo: Some(tables::roll_back_to),
    xShadowName: Some(tables::is_shadow_name),
    xIntegrity: Some(tables::check_integrity),
};

/// SQLite knows it by its first field.
#[repr(C)]
struct VirtualTable {
    base: std::cell::UnsafeCell<sqlite3_vtab>,
    table: Table,
    is_busy: Cell<bool>,
}

/// Adds the module and the functions to a connection.
///
/// # Safety
///
/// The arguments are those that SQLite gives an extension's entry point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqlite3_extension_init(
    raw: *mut sqlite3,
    message: *mut *mut c_char,
    api: *mut sqlite3_api_routines,
) -> c_int {
    let refuse = |cause: &CStr| {
        // SAFETY: each version's table has `mprintf`, and SQLite frees the message.
        unsafe {
            *message = (*api)
                .mprintf
                .map_or(null_mut(), |it| it(c"%s".as_ptr(), cause.as_ptr()))
        };
        SQLITE_ERROR
    };
    if api.is_null() {
        return SQLITE_ERROR;
    }
    // SAFETY: each version's table has this function.
    if unsafe { (*api).libversion_number.map(|it| it()) } < Some(OLDEST_SQLITE) {
        return refuse(c"sufdex needs SQLite 3.40 or later");
    }
    if API
        .compare_exchange(null_mut(), api, Ordering::AcqRel, Ordering::Acquire)
        .is_err_and(|it| it != api)
    {
        return refuse(c"this process has loaded sufdex into another copy of SQLite; load a copy of the file into this one");
    }
    let register = || {
        let connection = Rc::<Connection>::default();
        // SAFETY: SQLite gives a live connection, and calls `release` once for the pointer.
        unsafe {
            let shared = Rc::into_raw(Rc::clone(&connection)).cast_mut().cast();
            Database::new(raw).check(call!(create_module_v2(
                raw,
                c"sufdex".as_ptr(),
                &MODULE,
                shared,
                Some(release::<Connection>)
            )))?;
            functions::register(raw, &connection)
        }
    };
    match guarded(register) {
        // Unloading would take the destructors of thread-local values with it.
        Ok(()) => SQLITE_OK_LOAD_PERMANENTLY,
        Err(error) => refuse(&c_string(&error.message)),
    }
}

/// The same, under a name of its own, for `sqlite3_auto_extension`.
///
/// # Safety
///
/// As for [`sqlite3_extension_init`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sqlite3_sufdexsqlite_init(
    raw: *mut sqlite3,
    message: *mut *mut c_char,
    api: *mut sqlite3_api_routines,
) -> c_int {
    // SAFETY: the caller vouches for the arguments.
    match unsafe { sqlite3_extension_init(raw, message, api) } {
        // An automatic extension has failed unless it returns this.
        SQLITE_OK_LOAD_PERMANENTLY => SQLITE_OK,
        code => code,
    }
}

unsafe extern "C" fn release<T>(shared: *mut c_void) {
    // SAFETY: the pointer is from `Rc::<T>::into_raw`, and SQLite releases it once.
    drop(unsafe { Rc::from_raw(shared.cast::<T>()) });
}

fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(|| sufdex::host::as_guest(work))).unwrap_or_else(|panic| {
        let cause = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Err(Error::invalid(format!(
            "sufdex: an internal error: {}",
            cause.unwrap_or("unknown")
        ))
        .midway())
    })
}

/// Runs a method of a table, and reports its error as SQLite wants.
///
/// # Safety
///
/// `raw` is a table that this module has made, and that is still connected.
unsafe fn with_table(raw: *mut sqlite3_vtab, method: impl FnOnce(&Table) -> Result<()>) -> c_int {
    // SAFETY: the caller vouches for the table.
    let own = unsafe { &*raw.cast::<VirtualTable>() };
    // A view or a trigger can lead our own statements back to us.
    let result = match own.is_busy.replace(true) {
        true => Err(Error::invalid(format!(
            "{}: the table is used by its own content",
            own.table.store.shadow.name()
        ))),
        false => {
            let result = guarded(|| method(&own.table));
            own.is_busy.set(false);
            result
        }
    };
    // SAFETY: the message of a table is null, or is SQLite's to free.
    unsafe { report(result, &raw mut (*raw).zErrMsg) }
}

/// # Safety
///
/// `message` points to null, or to a string from SQLite's allocator.
unsafe fn report(result: Result<()>, message: *mut *mut c_char) -> c_int {
    let Err(error) = result else {
        return SQLITE_OK;
    };
    let text = c_string(&error.message);
    // SAFETY: the caller vouches for the pointer, and the format takes one string.
    unsafe {
        call!(free((*message).cast()));
        *message = call!(mprintf(c"%s".as_ptr(), text.as_ptr()));
    }
    error.code
}

/// # Safety
///
/// `start` has `len` items, unless that is 0.
unsafe fn slice<'a, T>(start: *const T, len: c_int) -> &'a [T] {
    match usize::try_from(len) {
        // SAFETY: the caller vouches for the items.
        Ok(len @ 1..) => unsafe { std::slice::from_raw_parts(start, len) },
        _ => &[],
    }
}

/// A value that is to be a rowid, or is compared with one. Text that spells a number is that number.
///
/// # Safety
///
/// `raw` is a live value.
unsafe fn numeric(raw: *mut sqlite3_value) -> Result<Value> {
    // SAFETY: the caller vouches for the value. The conversion is made in a copy, since SQLite may use it again.
    unsafe {
        let value = Value::of(raw)?;
        let copy = if matches!(value, Value::Text(_)) {
            call!(value_dup(raw))
        } else {
            null_mut()
        };
        if copy.is_null() {
            return Ok(value);
        }
        call!(value_numeric_type(copy));
        let converted = Value::of(copy);
        call!(value_free(copy));
        converted
    }
}
