//! Running statements on a table's shadow tables.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::rc::Rc;

use libsqlite3_sys::SQLITE_CONSTRAINT;

use super::FORMAT_VERSION;
use crate::definition::Definition;
use crate::error::{Error, Result};
use crate::sqlite::{Database, Statement, Value, quoted};

pub const SUFFIXES: [&str; 5] = ["config", "pending", "parts", "blocks", "removed"];

pub struct Shadow {
    pub database: Database,
    pub definition: Definition,
    /// As [`Definition::shape`].
    pub shape: Value,
    /// The connection's count.
    pub pages_read: Rc<Cell<u64>>,
    pub schema: String,
    name: RefCell<String>,
    /// The statements that are not running, each with its template.
    idle: RefCell<Vec<(&'static str, Statement)>>,
}

/// A running statement.
pub struct Rows<'a> {
    shadow: &'a Shadow,
    template: &'static str,
    statement: Option<Statement>,
}

impl Shadow {
    pub fn new(
        database: Database,
        [schema, name]: [String; 2],
        definition: Definition,
        pages_read: Rc<Cell<u64>>,
    ) -> Self {
        let shape = definition.shape().as_str().into();
        Self {
            database,
            definition,
            shape,
            pages_read,
            schema,
            name: name.into(),
            idle: RefCell::default(),
        }
    }

    pub fn name(&self) -> String {
        self.name.borrow().clone()
    }

    pub fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        Error::damaged(&self.name(), cause)
    }

    pub fn create(&self) -> Result<()> {
        self.run(
            "CREATE TABLE $config(version, shape, digests, pending);
             CREATE TABLE $pending(id INTEGER PRIMARY KEY, $columns);
             CREATE TABLE $parts(id INTEGER PRIMARY KEY, blocks, state, digest, removed, description);
             CREATE TABLE $blocks(id INTEGER PRIMARY KEY, bytes);
             CREATE TABLE $removed(id INTEGER PRIMARY KEY, bits);",
        )?;
        self.execute(
            "INSERT INTO $config VALUES (?1, ?2, 0, 0)",
            &[FORMAT_VERSION.into(), self.shape.clone()],
        )
    }

    pub fn clear(&self) -> Result<()> {
        self.run(
            "DELETE FROM $pending; DELETE FROM $parts; DELETE FROM $blocks; DELETE FROM $removed;
             UPDATE $config SET digests = 0, pending = 0;",
        )
    }

    pub fn destroy(&self) -> Result<()> {
        SUFFIXES
            .iter()
            .try_for_each(|it| self.run(&format!("DROP TABLE IF EXISTS ${it}")))
    }

    pub fn rename(&self, name: &str) -> Result<()> {
        for suffix in SUFFIXES {
            let (old, new) = (self.own(suffix), quoted(&format!("{name}_{suffix}")));
            self.database
                .run(&format!("ALTER TABLE {old} RENAME TO {new}"))?;
        }
        self.name.replace(name.into());
        self.idle.take();
        Ok(())
    }

    /// The full name of a table, an index or a trigger that belongs to the table.
    pub fn own(&self, suffix: &str) -> String {
        format!(
            "{}.{}",
            quoted(&self.schema),
            quoted(&format!("{}_{suffix}", self.name()))
        )
    }

    /// The name that the content table has now, if there is one. Its triggers follow when it is renamed.
    pub fn content_table(&self) -> Result<Option<String>> {
        let Some(content) = &self.definition.content else {
            return Ok(None);
        };
        let trigger = format!("{}_on_insert", self.name()).as_str().into();
        let mut rows = self.query(
            "SELECT tbl_name FROM $schema WHERE type = 'trigger' AND name = ?1",
            [&trigger],
        )?;
        Ok(Some(match rows.step()? {
            true => String::from_utf8_lossy(rows.value(0)?.bytes()).into_owned(),
            false => content.table.clone(),
        }))
    }

    /// Replaces each `$word` of a template.
    fn expanded(&self, template: &str) -> Result<String> {
        let each = |form: fn(usize) -> String| {
            Vec::from_iter((0..self.definition.columns.len()).map(form)).join(", ")
        };
        let content = self.definition.content.as_ref();
        let mut pieces = template.split('$');
        let mut sql = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let end = piece
                .find(|it: char| !it.is_ascii_lowercase() && it != '_')
                .unwrap_or(piece.len());
            sql += &match (&piece[..end], content) {
                ("schema", _) => format!("{}.sqlite_master", quoted(&self.schema)),
                ("columns", _) => each(|it| format!("c{it}")),
                ("parameters", _) => each(|it| format!("?{}", it + 2)),
                ("content", _) => {
                    let table = self.content_table()?.unwrap_or_default();
                    format!("{}.{} AS content", quoted(&self.schema), quoted(&table))
                }
                ("content_rowid", Some(it)) => format!("content.{}", quoted(&it.rowid)),
                ("content_columns", _) => self.definition.listed("content."),
                (suffix, _) => self.own(suffix),
            };
            sql += &piece[end..];
        }
        Ok(sql)
    }

    fn run(&self, template: &str) -> Result<()> {
        self.database.run(&self.expanded(template)?)
    }

    pub fn query<'a>(
        &self,
        template: &'static str,
        values: impl IntoIterator<Item = &'a Value>,
    ) -> Result<Rows<'_>> {
        let mut idle = self.idle.borrow_mut();
        let known = idle
            .iter()
            .rposition(|it| it.0 == template)
            .map(|it| idle.remove(it).1);
        drop(idle);
        let prepare = || {
            self.database
                .prepare(&self.expanded(template)?, template.contains("$content"))
        };
        let mut statement = known.map_or_else(prepare, Ok)?;
        (1..)
            .zip(values)
            .try_for_each(|(number, value)| statement.bind(number, value))?;
        Ok(Rows {
            shadow: self,
            template,
            statement: Some(statement),
        })
    }

    pub fn execute<'a>(
        &self,
        template: &'static str,
        values: impl IntoIterator<Item = &'a Value>,
    ) -> Result<()> {
        self.query(template, values)?.step().map(drop)
    }

    /// The first value of the first row, unless there is none or it is NULL.
    pub fn integer(&self, template: &'static str, values: &[Value]) -> Result<Option<i64>> {
        let mut rows = self.query(template, values)?;
        (rows.step()? && rows.value(0)? != Value::Null)
            .then(|| rows.integer(0))
            .transpose()
    }

    /// Any statement fails after `sqlite3_interrupt`, and SQLite 3.40 has no other way to tell.
    pub fn check_interrupt(&self) -> Result<()> {
        self.execute("SELECT 1", &[])
    }

    /// What is searched of a value. That of a number is what SQLite makes of it.
    pub fn text_of<'a>(&self, value: &'a Value) -> Result<Option<Cow<'a, [u8]>>> {
        Ok(match value {
            Value::Null => None,
            Value::Text(bytes) | Value::Blob(bytes) => Some(bytes.into()),
            Value::Integer(_) | Value::Real(_) => {
                let mut cast = self.query("SELECT CAST(?1 AS TEXT)", [value])?;
                cast.step()?;
                Some(cast.value(0)?.bytes().to_vec().into())
            }
        })
    }
}

impl Rows<'_> {
    /// Returns whether there is a row.
    pub fn step(&mut self) -> Result<bool> {
        let stepped = self.statement.as_mut().map_or(Ok(false), Statement::step);
        // `OR IGNORE` would take this for a conflict of the user's row.
        stepped.map_err(|it| {
            if it.code & 0xff == SQLITE_CONSTRAINT {
                self.shadow.damaged(it)
            } else {
                it
            }
        })
    }

    pub fn value(&self, column: usize) -> Result<Value> {
        self.statement
            .as_ref()
            .map_or(Ok(Value::Null), |it| it.value(column))
    }

    pub fn integer(&self, column: usize) -> Result<i64> {
        match self.value(column)? {
            Value::Integer(number) => Ok(number),
            _ => Err(self.shadow.damaged(format!(
                "{} gives no integer",
                self.shadow.expanded(self.template)?
            ))),
        }
    }
}

impl Drop for Rows<'_> {
    fn drop(&mut self) {
        if let Some(mut statement) = self.statement.take() {
            statement.reset();
            self.shadow
                .idle
                .borrow_mut()
                .push((self.template, statement));
        }
    }
}
