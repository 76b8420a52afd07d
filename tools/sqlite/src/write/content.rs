//! Keeping in step with a content table.

use super::{Upkeep, insert};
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

/// Makes the triggers on the content `table`. A view can have none, so its owner tells the index of changes.
pub fn attach(shadow: &Shadow, table: Option<String>) -> Result<()> {
    let Some((content, table)) = shadow.definition.content.as_ref().zip(table) else {
        return Ok(());
    };
    let is_table =
        "SELECT 1 FROM $schema WHERE type = 'table' AND rootpage > 0 AND name = ?1 COLLATE NOCASE";
    if shadow
        .integer(is_table, &[table.as_str().into()])?
        .is_none()
    {
        return Ok(());
    }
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
        "CREATE TRIGGER {on_insert} AFTER INSERT ON {table} BEGIN {insert} END;
         CREATE TRIGGER {on_update} AFTER UPDATE ON {table} WHEN {changes} BEGIN {delete} {insert} END;
         CREATE TRIGGER {on_delete} AFTER DELETE ON {table} BEGIN {delete} END;"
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
