//! Keeping in step with a content table.

use super::{Upkeep, delete, insert};
use crate::definition::Content;
use crate::error::{Error, Result};
use crate::sqlite::quoted;
use crate::store::{Shadow, Store};

const TRIGGERS: [&str; 3] = ["on_insert", "on_update", "on_delete"];

pub fn rebuild(store: &Store, upkeep: &Upkeep) -> Result<()> {
    store.shadow.clear().map_err(Error::midway)?;
    store.shadow.content_rows(|row| {
        insert(store, upkeep, [None, Some(row.rowid)], row.values, true).map(drop)
    })
}

/// Deletes the rows that the content has lost without a trigger running, as to a `REPLACE`.
pub fn delete_lost_rows(store: &Store, upkeep: &Upkeep) -> Result<()> {
    let shadow = &store.shadow;
    shadow.execute(
        "DELETE FROM $pending AS pending WHERE NOT EXISTS (SELECT 1 FROM $content WHERE $content_rowid = pending.id)",
        &[],
    )?;
    for live in store.parts()? {
        let marks = live.part.marks()?;
        for row in (0..live.part.description.rows).filter(|&it| !marks.has(it)) {
            let rowid = live.part.rowid_of(row)?;
            let is_there = "SELECT 1 FROM $content WHERE $content_rowid = ?1";
            if shadow.integer(is_there, &[rowid.into()])?.is_none() {
                delete(store, upkeep, rowid)?;
            }
        }
    }
    Ok(())
}

/// The content table's name, unless it is a view or a virtual table.
pub fn plain_table(shadow: &Shadow) -> Result<Option<String>> {
    let Some(table) = shadow.content_table()? else {
        return Ok(None);
    };
    let is_plain =
        "SELECT 1 FROM $schema WHERE type = 'table' AND rootpage > 0 AND name = ?1 COLLATE NOCASE";
    Ok(shadow
        .integer(is_plain, &[table.as_str().into()])?
        .map(|_| table))
}

/// What follows a column's name, so that it compares as it does in the [`plain_table`].
pub fn comparing_as_in(shadow: &Shadow, table: &str, column: &str) -> Option<String> {
    let [kind, collation] = shadow.database.type_of(&shadow.schema, table, column)?;
    let mut words = String::new();
    // A strict table converts no value of this type.
    if !kind.is_empty() && !kind.eq_ignore_ascii_case("any") {
        words += &format!(" {}", quoted(&kind));
    }
    // Without its collation, this connection can still read the column.
    let collate = format!(" COLLATE {}", quoted(&collation));
    if shadow
        .database
        .prepare(&format!("SELECT '' < ''{collate}"), false)
        .is_ok()
    {
        words += &collate;
    }
    Some(words)
}

/// Makes the triggers that the [`plain_table`] lacks. A view can have none, so its owner tells the index of changes.
pub fn attach(shadow: &Shadow, table: Option<String>) -> Result<()> {
    let Some((content, table)) = shadow.definition.content.as_ref().zip(table) else {
        return Ok(());
    };
    let [name, table, rowid] = [&shadow.name(), &table, &content.rowid].map(|it| quoted(it));
    let (columns, new) = (
        shadow.definition.listed(""),
        shadow.definition.listed("new."),
    );
    let insert = format!("INSERT INTO {name}(rowid, {columns}) VALUES (new.{rowid}, {new});");
    let delete = format!("INSERT INTO {name}({name}, rowid) VALUES ('delete', old.{rowid});");
    let indexed = shadow
        .definition
        .columns
        .iter()
        .filter(|it| it.is_indexed)
        .map(|it| quoted(&it.name));
    let differs = |it| {
        format!("old.{it} IS NOT new.{it} COLLATE BINARY OR typeof(old.{it}) != typeof(new.{it})")
    };
    let changes = Vec::from_iter(indexed.chain([rowid.clone()]).map(differs)).join(" OR ");
    let [on_insert, on_update, on_delete] = TRIGGERS.map(|it| shadow.own(it));
    shadow.database.run(&format!(
        "CREATE TRIGGER IF NOT EXISTS {on_insert} AFTER INSERT ON {table} BEGIN {insert} END;
         CREATE TRIGGER IF NOT EXISTS {on_update} AFTER UPDATE ON {table} WHEN {changes} BEGIN {delete} {insert} END;
         CREATE TRIGGER IF NOT EXISTS {on_delete} AFTER DELETE ON {table} BEGIN {delete} END;"
    ))?;
    if content.rowid.eq_ignore_ascii_case("rowid") {
        // VACUUM numbers anew the rows of a table that has neither an INTEGER PRIMARY KEY nor an index.
        shadow.database.run(&format!(
            "CREATE INDEX IF NOT EXISTS {} ON {table}(0 + 0) WHERE 0",
            index_name(shadow, content)
        ))?;
    }
    Ok(())
}

/// All that index a content table share it.
fn index_name(shadow: &Shadow, content: &Content) -> String {
    format!(
        "{}.{}",
        quoted(&shadow.schema),
        quoted(&format!("{}_keeps_rowids", content.table))
    )
}

pub fn drop_triggers(shadow: &Shadow) -> Result<()> {
    let mut own = TRIGGERS
        .iter()
        .filter(|_| shadow.definition.content.is_some());
    own.try_for_each(|it| {
        shadow
            .database
            .run(&format!("DROP TRIGGER IF EXISTS {}", shadow.own(it)))
    })
}

pub fn detach(shadow: &Shadow) -> Result<()> {
    let Some((content, table)) = shadow
        .definition
        .content
        .as_ref()
        .zip(shadow.content_table()?)
    else {
        return Ok(());
    };
    drop_triggers(shadow)?;
    let others = "SELECT 1 FROM $schema WHERE type = 'trigger' AND name GLOB '*_on_insert' AND tbl_name = ?1 COLLATE NOCASE";
    match shadow.integer(others, &[table.as_str().into()])? {
        None => shadow.database.run(&format!(
            "DROP INDEX IF EXISTS {}",
            index_name(shadow, content)
        )),
        Some(_) => Ok(()),
    }
}
