//! Inserting and deleting rows. What can be refused is, before anything is written.

use libsqlite3_sys::{SQLITE_CONSTRAINT_ROWID, SQLITE_FULL, SQLITE_TOOBIG};

use super::Upkeep;
use crate::error::{Error, Result};
use crate::query::{Cursor, Query};
use crate::sqlite::Value;
use crate::store::{Place, Store, record_of, weight_of};

/// The most metadata that a segment takes for a document.
const MOST_RECORD_BYTES: usize = 16 << 20;

/// `None` for NULL.
pub fn rowid_from(value: &Value) -> Result<Option<i64>> {
    match *value {
        Value::Null => Ok(None),
        Value::Integer(rowid) => Ok(Some(rowid)),
        Value::Real(it) if it.fract() == 0.0 && it.abs() < i64::MAX as f64 => Ok(Some(it as i64)),
        _ => Err(Error::mismatch()),
    }
}

/// Inserts a row in the place of the one that had the rowid `old`, if any. Returns its rowid.
pub fn insert(
    store: &Store,
    upkeep: &Upkeep,
    [old, rowid]: [Option<i64>; 2],
    mut values: Vec<Value>,
    replaces: bool,
) -> Result<i64> {
    let (shadow, parts) = (&store.shadow, store.parts()?);
    let has_content = shadow.definition.content.is_some();
    for (value, _) in values
        .iter_mut()
        .zip(&shadow.definition.columns)
        .filter(|it| has_content && !it.1.is_indexed)
    {
        *value = Value::Null;
    }
    let weight = weight_of(&values);
    if weight > MOST_RECORD_BYTES as u64 / 2
        && record_of(&shadow.definition, &values).len() > MOST_RECORD_BYTES
    {
        let cause = format!(
            "{}: the unindexed values of a row may have {} MiB",
            shadow.name(),
            MOST_RECORD_BYTES >> 20
        );
        return Err(Error::new(SQLITE_TOOBIG, cause));
    }
    let (rowid, taken) = match rowid {
        Some(rowid) => (rowid, store.find(&parts, rowid)?),
        None if has_content => {
            return Err(Error::invalid(format!(
                "{}: a row needs the rowid that it has in the content",
                shadow.name()
            )));
        }
        None => (next_rowid(store)?, None),
    };
    // For a content table, triggers of the user's own may repeat what ours have done.
    if taken.is_some() && old != Some(rowid) && !replaces && !has_content {
        return Err(Error::new(
            SQLITE_CONSTRAINT_ROWID,
            format!("UNIQUE constraint failed: {}.rowid", shadow.name()),
        ));
    }
    shadow.execute(
        "REPLACE INTO $pending VALUES (?1, $parameters)",
        [&rowid.into()].into_iter().chain(&values),
    )?;
    let finish = || {
        if let Some(Place::InPart(part, row)) = taken {
            part.remove(row)?;
        }
        old.filter(|&it| it != rowid)
            .map_or(Ok(()), |it| delete(store, upkeep, it))
    };
    finish().map_err(Error::midway)?;
    upkeep.note_added(store, weight).map(|()| rowid)
}

pub fn delete(store: &Store, upkeep: &Upkeep, rowid: i64) -> Result<()> {
    match store.find(&store.parts()?, rowid)? {
        Some(Place::Pending) => store
            .shadow
            .execute("DELETE FROM $pending WHERE id = ?1", &[rowid.into()]),
        Some(Place::InPart(part, row)) => {
            upkeep.note_removed(part.mean_weight());
            part.remove(row).map_err(Error::midway)
        }
        None => Ok(()),
    }
}

/// One more than the greatest, as in a plain table.
fn next_rowid(store: &Store) -> Result<i64> {
    let mut last = Cursor::new(Query::all(true));
    last.advance(store, 0)?;
    let cause = || {
        format!(
            "{}: it has the greatest rowid, so a new row must be given one",
            store.shadow.name()
        )
    };
    last.rowid()
        .unwrap_or(0)
        .checked_add(1)
        .ok_or_else(|| Error::new(SQLITE_FULL, cause()))
}
