//! Reading whole rows from plain tables: the pending ones, and those of a content table.

use std::ops::{ControlFlow, RangeInclusive};

use super::shadow::{Rows, Shadow};
use crate::error::{Error, Result};
use crate::sqlite::Value;

pub struct Row {
    pub rowid: i64,
    pub values: Vec<Value>,
}

impl Shadow {
    /// Calls `visit` with each pending row among these, until it breaks.
    pub fn pending_rows<T>(
        &self,
        rowids: &RangeInclusive<i64>,
        descends: bool,
        visit: impl FnMut(Row) -> Result<ControlFlow<T>>,
    ) -> Result<Option<T>> {
        let template = match descends {
            false => "SELECT id, $columns FROM $pending WHERE id BETWEEN ?1 AND ?2 ORDER BY id",
            true => "SELECT id, $columns FROM $pending WHERE id BETWEEN ?1 AND ?2 ORDER BY id DESC",
        };
        self.each(
            self.query(template, &[*rowids.start(), *rowids.end()].map(Value::from))?,
            visit,
        )
    }

    pub fn content_row(&self, rowid: i64) -> Result<Option<Row>> {
        let template =
            "SELECT $content_rowid, $content_columns FROM $content WHERE $content_rowid = ?1";
        self.each(self.query(template, &[rowid.into()])?, |it| {
            Ok(ControlFlow::Break(it))
        })
    }

    /// In the order of their rowids, which must differ.
    pub fn content_rows(&self, mut visit: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let rows = self.query(
            "SELECT $content_rowid, $content_columns FROM $content ORDER BY 1",
            &[],
        )?;
        let mut last = None;
        let visit = |row: Row| match last.replace(row.rowid) == Some(row.rowid) {
            true => Err(Error::invalid(format!(
                "{}: two rows of its content have the rowid {}",
                self.name(),
                row.rowid
            ))),
            false => visit(row).map(ControlFlow::<()>::Continue),
        };
        self.each(rows, visit).map(drop)
    }

    fn each<T>(
        &self,
        mut rows: Rows,
        mut visit: impl FnMut(Row) -> Result<ControlFlow<T>>,
    ) -> Result<Option<T>> {
        while rows.step()? {
            let Value::Integer(rowid) = rows.value(0)? else {
                return Err(Error::invalid(format!(
                    "{}: a row has no integer for its rowid",
                    self.name()
                )));
            };
            let values = (1..=self.definition.columns.len())
                .map(|it| rows.value(it))
                .collect::<Result<_>>()?;
            if let ControlFlow::Break(found) = visit(Row { rowid, values })? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }
}
