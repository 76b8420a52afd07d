//! Registering and calling the functions of SQL.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::rc::Rc;

use libsqlite3_sys::{
    SQLITE_DETERMINISTIC, SQLITE_INNOCUOUS, SQLITE_UTF8, sqlite3, sqlite3_context, sqlite3_value,
    sqlite3_vtab,
};

use super::{VirtualTable, guarded, release, slice};
use crate::error::Result;
use crate::functions::{self, Connection, FUNCTIONS, Function};
use crate::query::Operator;
use crate::sqlite::{Database, Value, c_string, call};

type Callback = unsafe extern "C" fn(*mut sqlite3_context, c_int, *mut *mut sqlite3_value);
type Registered = (Rc<Connection>, &'static Function);

/// # Safety
///
/// `raw` is a live connection.
pub unsafe fn register(raw: *mut sqlite3, connection: &Rc<Connection>) -> Result<()> {
    // SAFETY: the caller vouches for the connection, and SQLite calls `release` once for each pointer.
    unsafe {
        // A table can only overload a function that exists. One of the program's own stays as it is.
        Database::new(raw).check(call!(overload_function(raw, c"match".as_ptr(), 2)))?;
        let has_regexp = Database::new(raw)
            .prepare("SELECT regexp(1, 1)", false)
            .is_ok();
        for function in FUNCTIONS
            .iter()
            .filter(|it| !(has_regexp && it.name == c"regexp"))
        {
            let flags = SQLITE_UTF8
                | SQLITE_INNOCUOUS
                | if function.is_deterministic {
                    SQLITE_DETERMINISTIC
                } else {
                    0
                };
            for count in function.arguments.clone() {
                let shared = Rc::<Registered>::into_raw(Rc::new((Rc::clone(connection), function)))
                    .cast_mut()
                    .cast();
                let name = function.name.as_ptr();
                let code = call!(create_function_v2(
                    raw,
                    name,
                    count,
                    flags,
                    shared,
                    Some(own),
                    None,
                    None,
                    Some(release::<Registered>)
                ));
                Database::new(raw).check(code)?;
            }
        }
        Ok(())
    }
}

/// Gives the result of `function`, or NULL if an argument is. It gets numbers as text.
///
/// # Safety
///
/// The first three arguments are those of the current call.
unsafe fn answer(
    context: *mut sqlite3_context,
    count: c_int,
    values: *mut *mut sqlite3_value,
    function: impl FnOnce(&[Value]) -> Result<Value>,
) {
    // SAFETY: the caller vouches for the arguments.
    unsafe {
        let result = guarded(|| {
            let values = slice(values, count)
                .iter()
                .map(|&it| Value::without_numbers(it))
                .collect::<Result<Vec<_>>>()?;
            if values.contains(&Value::Null) {
                Ok(Value::Null)
            } else {
                function(&values)
            }
        });
        match result {
            Ok(value) => value.give(context),
            Err(error) => {
                call!(result_error(context, c_string(&error.message).as_ptr(), -1));
                call!(result_error_code(context, error.code));
            }
        }
    }
}

unsafe extern "C" fn own(
    context: *mut sqlite3_context,
    count: c_int,
    values: *mut *mut sqlite3_value,
) {
    // SAFETY: these are SQLite's arguments, and the data is what `register` gave.
    unsafe {
        let (connection, function) = &*call!(user_data(context)).cast::<Registered>();
        answer(context, count, values, |values| {
            (function.call)(connection, values)
        });
    }
}

unsafe extern "C" fn overloaded<const IS_REGEXP: bool>(
    context: *mut sqlite3_context,
    count: c_int,
    values: *mut *mut sqlite3_value,
) {
    let operator = if IS_REGEXP {
        Operator::Regexp
    } else {
        Operator::Match
    };
    // SAFETY: these are SQLite's arguments, and the data is the table that `find` gave, which the statement keeps.
    unsafe {
        let table = &(*call!(user_data(context)).cast::<VirtualTable>()).table;
        let folding = table.store.shadow.definition.folding;
        answer(context, count, values, |values| {
            functions::matches(&table.connection, operator, folding, values)
        });
    }
}

pub unsafe extern "C" fn find(
    raw: *mut sqlite3_vtab,
    count: c_int,
    name: *const c_char,
    function: *mut Option<Callback>,
    data: *mut *mut c_void,
) -> c_int {
    // SAFETY: SQLite gives a string, and places for the results.
    unsafe {
        *function = Some(
            match (
                &CStr::from_ptr(name).to_bytes().to_ascii_lowercase()[..],
                count,
            ) {
                (b"match", 2) => overloaded::<false>,
                (b"regexp", 2) => overloaded::<true>,
                _ => return 0,
            },
        );
        *data = raw.cast();
    }
    1
}
