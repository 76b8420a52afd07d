//! One connection's handle on a virtual table.

use std::cell::Cell;
use std::rc::Rc;

use crate::definition::Definition;
use crate::error::{Error, Result};
use crate::functions::Connection;
use crate::query::{Cursor, Plan, Query, Tagged};
use crate::sqlite::{Database, Value, quoted};
use crate::store::{Shadow, Store};
use crate::write::{self, Upkeep, check, content};

const COMMANDS: &str =
    "'optimize', 'integrity-check' and 'delete-all', and with content, 'rebuild' and 'delete'";

pub struct Table {
    pub upkeep: Upkeep,
    pub store: Store,
    pub connection: Rc<Connection>,
    /// It grows with each write and rollback, so that open cursors notice.
    changes: Cell<u64>,
}

impl Table {
    /// `arguments` are the names of the module, the schema and the table, and then the user's. It reads no shadow
    /// table, so that a damaged table can be dropped.
    pub fn connect(
        database: Database,
        connection: &Rc<Connection>,
        arguments: &[String],
    ) -> Result<Self> {
        let names = [arguments[1].clone(), arguments[2].clone()];
        let definition = Definition::parse(&arguments[3..])?;
        let shadow = Shadow::new(
            database,
            names,
            definition,
            Rc::clone(&connection.pages_read),
        );
        Ok(Self {
            upkeep: Upkeep::default(),
            store: Store::new(shadow)?,
            connection: Rc::clone(connection),
            changes: Cell::new(0),
        })
    }

    /// After the user's columns comes a hidden one with the table's name.
    pub fn declaration(&self) -> Result<String> {
        let shadow = &self.store.shadow;
        let table = content::plain_table(shadow)?;
        let mut columns = String::new();
        for column in &shadow.definition.columns {
            let comparing = |table| content::comparing_as_in(shadow, table, &column.name);
            let comparing = table.as_deref().and_then(comparing).unwrap_or_default();
            columns += &format!("{}{comparing}, ", quoted(&column.name));
        }
        Ok(format!(
            "CREATE TABLE x({columns}{} HIDDEN)",
            quoted(&shadow.name())
        ))
    }

    pub fn create(&self) -> Result<()> {
        self.store.shadow.create()?;
        if self.store.shadow.definition.content.is_some() {
            content::rebuild(&self.store, &self.upkeep)?;
            self.upkeep.before_commit(&self.store)?;
        }
        content::attach(
            &self.store.shadow,
            content::plain_table(&self.store.shadow)?,
        )
    }

    pub fn destroy(&self) -> Result<()> {
        content::detach(&self.store.shadow)?;
        self.store.shadow.destroy()
    }

    pub fn rename(&self, name: &str) -> Result<()> {
        let shadow = &self.store.shadow;
        if shadow
            .definition
            .columns
            .iter()
            .any(|it| it.name.eq_ignore_ascii_case(name))
        {
            return Err(Error::invalid(format!(
                "a sufdex table cannot have the name of its column {name}"
            )));
        }
        let content_table = content::plain_table(shadow)?;
        content::drop_triggers(shadow)?;
        shadow.rename(name)?;
        content::attach(shadow, content_table)
    }

    pub fn note_change(&self) {
        self.changes.update(|it| it + 1);
    }

    /// A cursor at the first row.
    pub fn scan(&self, plan: &Plan, values: Vec<Value>) -> Result<Cursor> {
        let query = Query::new(&self.store, &self.connection.patterns, plan, values)?;
        if !query.terms.is_empty() {
            self.upkeep.note_search();
        }
        let mut cursor = Cursor::new(query);
        self.advance(&mut cursor).map(|()| cursor)
    }

    pub fn advance(&self, cursor: &mut Cursor) -> Result<()> {
        cursor.advance(&self.store, self.changes.get())
    }

    pub fn value(&self, cursor: &mut Cursor, column: usize) -> Result<Value> {
        let definition = &self.store.shadow.definition;
        match column < definition.columns.len() {
            true => cursor.value(&self.store, self.changes.get(), column),
            false => Ok(Tagged::Table(definition.folding).value()),
        }
    }

    /// `values` are as SQLite gives them: the old rowid, and unless the row is deleted, the new one and a value
    /// for each column. Returns the new rowid, unless this was a command.
    pub fn update(&self, mut values: Vec<Value>, replaces: bool) -> Result<Option<i64>> {
        self.note_change();
        let (store, upkeep) = (&self.store, &self.upkeep);
        let old = write::rowid_from(&values[0])?;
        if let Some(content) = store
            .shadow
            .definition
            .content
            .as_ref()
            .filter(|_| old.is_some())
        {
            return Err(Error::invalid(format!(
                "{}: its rows are those of {}, so change them there",
                store.shadow.name(),
                content.table
            )));
        }
        if values.len() == 1 {
            return old
                .map_or(Ok(()), |it| write::delete(store, upkeep, it))
                .map(|()| None);
        }
        let (new, hidden) = (
            write::rowid_from(&values[1])?,
            values.pop().unwrap_or(Value::Null),
        );
        let values = values.split_off(2);
        match (old, new) {
            (Some(_), None) => Err(Error::mismatch()),
            _ if hidden == Value::Null || Tagged::of(&hidden).is_some() => {
                write::insert(store, upkeep, [old, new], values, replaces).map(Some)
            }
            (Some(_), _) => Err(Error::invalid("a command is given with INSERT")),
            (None, _) => self
                .obey(&String::from_utf8_lossy(hidden.bytes()), new)
                .map(|()| None),
        }
    }

    fn obey(&self, command: &str, rowid: Option<i64>) -> Result<()> {
        let (store, upkeep) = (&self.store, &self.upkeep);
        match (command, rowid, store.shadow.definition.content.is_some()) {
            ("optimize", None, false) => upkeep.optimize(store),
            ("optimize", None, true) => {
                content::delete_lost_rows(store, upkeep)?;
                upkeep.optimize(store)
            }
            ("integrity-check", None, _) => check::check(store),
            ("delete-all", None, _) => store.shadow.clear().map_err(Error::midway),
            ("rebuild", None, true) => {
                content::attach(&store.shadow, content::plain_table(&store.shadow)?)?;
                content::rebuild(store, upkeep).map_err(Error::midway)
            }
            ("delete", Some(rowid), true) => write::delete(store, upkeep, rowid),
            _ => Err(Error::invalid(format!(
                "{}: cannot {command:?}; the commands are {COMMANDS}, which alone takes a rowid",
                store.shadow.name()
            ))),
        }
    }
}
