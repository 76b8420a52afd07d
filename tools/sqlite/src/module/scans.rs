//! The methods that plan a scan and go through its rows.

use std::cell::{RefCell, UnsafeCell};
use std::cmp::Ordering;
use std::ffi::{CStr, c_char, c_int};
use std::panic::AssertUnwindSafe;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use libsqlite3_sys::{
    SQLITE_CONSTRAINT, SQLITE_INDEX_CONSTRAINT_EQ, SQLITE_INDEX_CONSTRAINT_GE,
    SQLITE_INDEX_CONSTRAINT_GLOB, SQLITE_INDEX_CONSTRAINT_GT, SQLITE_INDEX_CONSTRAINT_LE,
    SQLITE_INDEX_CONSTRAINT_LIKE, SQLITE_INDEX_CONSTRAINT_LT, SQLITE_INDEX_CONSTRAINT_MATCH,
    SQLITE_INDEX_CONSTRAINT_REGEXP, SQLITE_NOMEM, SQLITE_OK, sqlite3_context, sqlite3_index_info,
    sqlite3_value, sqlite3_vtab, sqlite3_vtab_cursor,
};
use sufdex::Canceller;

use super::{VirtualTable, guarded, numeric, slice, with_table};
use crate::definition::Definition;
use crate::error::{Error, Result};
use crate::query::{Bound, Constraint, Cursor, Operator, Plan};
use crate::sqlite::{Value, c_string, call};
use crate::store::Shadow;
use crate::table::Table;

/// The engine asks far more often than is worth a statement.
const QUESTIONS_PER_INTERRUPT_CHECK: u32 = 64;
/// SQLite checks later constraints itself, whatever a table says.
const MOST_OMITTED: usize = 16;

/// SQLite knows it by its first field.
#[repr(C)]
struct Scan {
    base: UnsafeCell<sqlite3_vtab_cursor>,
    cursor: RefCell<Option<Cursor>>,
    canceller: Canceller,
}

/// For the canceller of a scan.
struct Interrupts(*const Shadow, AtomicU32);

// SAFETY: a segment's queries use only the thread that asks, which is within a method of the scan. A table
// outlives its scans.
unsafe impl Send for Interrupts {}
// SAFETY: as above.
unsafe impl Sync for Interrupts {}

impl Interrupts {
    fn has_any(&self) -> bool {
        let is_due =
            (self.1.fetch_add(1, Relaxed) + 1).is_multiple_of(QUESTIONS_PER_INTERRUPT_CHECK);
        // SAFETY: as above.
        is_due && unsafe { &*self.0 }.check_interrupt().is_err()
    }
}

fn constraint_of(
    definition: &Definition,
    column: c_int,
    operator: c_int,
) -> Result<Option<Constraint>> {
    let Ok(column) = usize::try_from(column) else {
        return Ok(Some(Constraint::Rowid(match operator {
            SQLITE_INDEX_CONSTRAINT_EQ => Bound(Ordering::Equal, true),
            SQLITE_INDEX_CONSTRAINT_LT => Bound(Ordering::Less, false),
            SQLITE_INDEX_CONSTRAINT_LE => Bound(Ordering::Less, true),
            SQLITE_INDEX_CONSTRAINT_GT => Bound(Ordering::Greater, false),
            SQLITE_INDEX_CONSTRAINT_GE => Bound(Ordering::Greater, true),
            _ => return Ok(None),
        })));
    };
    let operator = match operator {
        SQLITE_INDEX_CONSTRAINT_LIKE => Operator::Like,
        SQLITE_INDEX_CONSTRAINT_GLOB => Operator::Glob,
        SQLITE_INDEX_CONSTRAINT_REGEXP => Operator::Regexp,
        SQLITE_INDEX_CONSTRAINT_MATCH => Operator::Match,
        // This is how SQLite gives `FROM notes('x')`.
        SQLITE_INDEX_CONSTRAINT_EQ if column == definition.columns.len() => Operator::Match,
        _ => return Ok(None),
    };
    match definition.columns.get(column) {
        Some(it) => Ok(it
            .is_indexed
            .then_some(Constraint::Text(operator, Some(column)))),
        None if operator.is_exact() => Ok(Some(Constraint::Text(operator, None))),
        None => Err(Error::invalid(
            "LIKE and GLOB take a column; the table's name goes with MATCH or REGEXP",
        )),
    }
}

pub unsafe extern "C" fn best_index(
    raw: *mut sqlite3_vtab,
    info: *mut sqlite3_index_info,
) -> c_int {
    let mut is_unusable = false;
    // SAFETY: SQLite gives a live table, and arrays of the lengths that it states. It frees the plan's text.
    let code = unsafe {
        with_table(raw, |table| {
            let (mut plan, mut values) = (Plan::default(), Vec::new());
            for (number, given) in slice((*info).aConstraint, (*info).nConstraint)
                .iter()
                .enumerate()
            {
                let Some(constraint) = constraint_of(
                    &table.store.shadow.definition,
                    given.iColumn,
                    given.op.into(),
                )?
                else {
                    continue;
                };
                if given.usable == 0 {
                    // Only the table can look at all of its columns.
                    is_unusable |= matches!(constraint, Constraint::Text(_, None));
                    continue;
                }
                let mut literal = null_mut();
                call!(vtab_rhs_value(info, number as c_int, &mut literal));
                values.push(
                    (!literal.is_null())
                        .then(|| Value::of(literal))
                        .transpose()?,
                );
                plan.constraints.push(constraint);
                let usage = &mut *(*info).aConstraintUsage.add(number);
                usage.argvIndex = values.len() as c_int;
                usage.omit = (matches!(constraint, Constraint::Text(it, _) if it.is_exact())
                    && values.len() <= MOST_OMITTED)
                    .into();
            }
            if let [first, ..] = slice((*info).aOrderBy, (*info).nOrderBy)
                && first.iColumn < 0
            {
                ((*info).orderByConsumed, (*info).idxNum) = (1, first.desc.into());
            }
            // What fails here, such as a lock or a bad regex, is for the scan to report.
            let estimate = plan.estimate(&table.store, &table.connection.patterns, &values);
            let guess = 1e6 / 100_f64.powi(values.len().min(3) as i32);
            let (rows, cost) = estimate.unwrap_or((guess, guess));
            ((*info).estimatedRows, (*info).estimatedCost) = (rows as i64, cost);
            (*info).idxStr = call!(mprintf(c"%s".as_ptr(), c_string(&plan.encode()).as_ptr()));
            (*info).needToFreeIdxStr = 1;
            if (*info).idxStr.is_null() {
                Err(Error::new(SQLITE_NOMEM, "out of memory"))
            } else {
                Ok(())
            }
        })
    };
    if code == SQLITE_OK && is_unusable {
        SQLITE_CONSTRAINT
    } else {
        code
    }
}

pub unsafe extern "C" fn open(raw: *mut sqlite3_vtab, out: *mut *mut sqlite3_vtab_cursor) -> c_int {
    // SAFETY: SQLite gives a live table, and a place for the scan.
    unsafe {
        with_table(raw, |table| {
            let interrupts = AssertUnwindSafe(Interrupts(&*table.store.shadow, AtomicU32::new(0)));
            let canceller = Canceller::when(move || Interrupts::has_any(&interrupts));
            let base = sqlite3_vtab_cursor { pVtab: raw }.into();
            *out = Box::into_raw(Box::new(Scan {
                base,
                cursor: RefCell::default(),
                canceller,
            }))
            .cast();
            table.connection.open_cursor();
            Ok(())
        })
    }
}

pub unsafe extern "C" fn close(raw: *mut sqlite3_vtab_cursor) -> c_int {
    // SAFETY: the scan is from `Box::into_raw`, its table is live, and SQLite does not use it again.
    drop(guarded(|| unsafe {
        (*(*raw).pVtab.cast::<VirtualTable>())
            .table
            .connection
            .close_cursor();
        drop(Box::from_raw(raw.cast::<Scan>()));
        Ok(())
    }));
    SQLITE_OK
}

/// # Safety
///
/// `raw` is a scan that this module has opened, and that is still open.
unsafe fn with_scan(
    raw: *mut sqlite3_vtab_cursor,
    method: impl FnOnce(&Table, &mut Option<Cursor>) -> Result<()>,
) -> c_int {
    // SAFETY: the caller vouches for the scan, and its table outlives it.
    unsafe {
        let scan = &*raw.cast::<Scan>();
        with_table((*raw).pVtab, |table| {
            scan.canceller
                .run(|| method(table, &mut scan.cursor.borrow_mut()))
        })
    }
}

pub unsafe extern "C" fn filter(
    raw: *mut sqlite3_vtab_cursor,
    descends: c_int,
    plan: *const c_char,
    count: c_int,
    values: *mut *mut sqlite3_value,
) -> c_int {
    // SAFETY: SQLite gives an open scan, the text that `best_index` made, and so many live values.
    unsafe {
        with_scan(raw, |table, cursor| {
            *cursor = None;
            let plan = Plan::decode(&CStr::from_ptr(plan).to_string_lossy(), descends != 0)?;
            let values =
                plan.constraints
                    .iter()
                    .zip(slice(values, count))
                    .map(|(constraint, &it)| match constraint {
                        Constraint::Rowid(_) => numeric(it),
                        Constraint::Text(..) => Value::of(it),
                    });
            *cursor = Some(table.scan(&plan, values.collect::<Result<_>>()?)?);
            Ok(())
        })
    }
}

pub unsafe extern "C" fn next(raw: *mut sqlite3_vtab_cursor) -> c_int {
    // SAFETY: SQLite gives an open scan.
    unsafe {
        with_scan(raw, |table, cursor| {
            cursor.as_mut().map_or(Ok(()), |it| table.advance(it))
        })
    }
}

/// # Safety
///
/// As for [`with_scan`].
unsafe fn current_rowid(raw: *mut sqlite3_vtab_cursor) -> Option<i64> {
    // SAFETY: the caller vouches for the scan.
    unsafe { &*raw.cast::<Scan>() }
        .cursor
        .try_borrow()
        .ok()?
        .as_ref()?
        .rowid()
}

pub unsafe extern "C" fn eof(raw: *mut sqlite3_vtab_cursor) -> c_int {
    // SAFETY: SQLite gives an open scan.
    unsafe { current_rowid(raw) }.is_none().into()
}

pub unsafe extern "C" fn rowid(raw: *mut sqlite3_vtab_cursor, out: *mut i64) -> c_int {
    // SAFETY: SQLite gives an open scan, and a place for the rowid.
    unsafe { *out = current_rowid(raw).unwrap_or(0) };
    SQLITE_OK
}

pub unsafe extern "C" fn column(
    raw: *mut sqlite3_vtab_cursor,
    context: *mut sqlite3_context,
    number: c_int,
) -> c_int {
    // SAFETY: SQLite gives an open scan, and the context of this call.
    unsafe {
        with_scan(raw, |table, cursor| {
            cursor
                .as_mut()
                .map_or(Ok(Value::Null), |it| table.value(it, number as usize))?
                .give(context);
            Ok(())
        })
    }
}
