//! Which documents a query sees.

use pyo3::prelude::*;
use sufdex::{Comparison, Snapshot};

use crate::errors::exception;
use crate::text::Text;

#[pyclass(frozen, module = "sufdex._native")]
pub struct Filter {
    pub inner: sufdex::Filter,
    /// Those that its conditions are about.
    pub fields: Vec<String>,
}

#[pymethods]
impl Filter {
    /// A comparison is a field, a sign, and a value as text.
    #[new]
    fn new(
        conditions: Vec<String>,
        comparisons: Vec<(String, String, String)>,
        names: Option<Vec<Text>>,
    ) -> PyResult<Self> {
        let named = conditions
            .iter()
            .filter_map(|it| it.split(['=', '<', '>', '!']).next());
        let mut fields = Vec::from_iter(named.map(|it| it.trim().to_owned()));
        let mut inner = conditions
            .iter()
            .fold(sufdex::Filter::new(), sufdex::Filter::condition);
        for (field, sign, value) in comparisons {
            inner = inner.compare(
                &field,
                sign.parse::<Comparison>().map_err(exception)?,
                value,
            );
            fields.push(field);
        }
        Ok(Self {
            inner: names.into_iter().fold(inner, sufdex::Filter::names),
            fields,
        })
    }
}

pub fn warn(py: Python, message: &str) -> PyResult<()> {
    let logger = py
        .import("logging")?
        .call_method1("getLogger", ("sufdex",))?;
    logger.call_method1("warning", ("%s", message)).map(drop)
}

/// Warns if a query that uses these fields may miss documents.
pub fn check_fields(py: Python, snapshot: &Snapshot, fields: &[String]) -> PyResult<()> {
    if fields.is_empty() {
        return Ok(());
    }
    let info = snapshot.info();
    for field in info.fields.iter().filter(|it| fields.contains(&it.name)) {
        let name = &field.name;
        match field.unfilled_documents {
            0 if field.kind.is_none() && info.documents > 0 => warn(
                py,
                &format!("no document has a value for the field {name:?}"),
            )?,
            0 => {}
            count => warn(
                py,
                &format!(
                    "the field {name:?} has no values for the documents from before it was named, {count} in all; compact() fills them in"
                ),
            )?,
        }
    }
    Ok(())
}
