//! The library's reports as dictionaries, whose keys are the fields of the package's data classes.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ffi::OsString;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sufdex::input::{InputReport, Warning};
use sufdex::{
    Answer, ByteCounts, CommitReport, Explanation, FieldValue, Info, IoCounts, PageVisit,
};

thread_local! {
    static LAST_IO: Cell<IoCounts> = Cell::default();
}

pub type Counts = BTreeMap<&'static str, u64>;

#[derive(IntoPyObject)]
pub struct Io {
    pages_by_kind: Counts,
    pool_hits: u64,
    pinned_hits: u64,
    requests: u64,
    round_trips: u64,
}

pub fn io(counts: IoCounts) -> Io {
    let reads = counts
        .pages_by_kind()
        .map(|(kind, pages)| (kind.name(), pages));
    Io {
        pages_by_kind: reads.collect(),
        pool_hits: counts.pool_hits(),
        pinned_hits: counts.pinned_hits(),
        requests: counts.requests(),
        round_trips: counts.round_trips(),
    }
}

#[derive(IntoPyObject)]
pub struct Visit {
    file: OsString,
    page: u64,
    kind: &'static str,
    source: &'static str,
    round: Option<u64>,
    reason: String,
}

pub fn visit(it: PageVisit) -> Visit {
    Visit {
        file: it.file.file_name().unwrap_or_default().to_owned(),
        page: it.page,
        kind: it.kind.name(),
        source: it.source.name(),
        round: it.round,
        reason: it.reason,
    }
}

#[derive(IntoPyObject)]
pub struct Explained {
    count: u64,
    plan: Vec<String>,
    io: Io,
    visits: Vec<Visit>,
    unlisted_visits: u64,
}

pub fn explained(it: Explanation) -> Explained {
    set_last_io(it.io);
    Explained {
        unlisted_visits: it.unlisted_visits(),
        count: it.count,
        plan: it.plan,
        io: io(it.io),
        visits: it.visits.into_iter().map(visit).collect(),
    }
}

pub fn bytes(counts: ByteCounts) -> Counts {
    Counts::from([
        ("bytes_written", counts.bytes_written),
        ("temp_bytes_written", counts.temp_bytes_written),
        ("bytes_read", counts.bytes_read),
        ("input_bytes_read", counts.input_bytes_read),
        ("temp_bytes_read", counts.temp_bytes_read),
        ("temp_bytes_mapped", counts.temp_bytes_mapped),
    ])
}

pub fn set_last_io(counts: IoCounts) {
    LAST_IO.set(counts);
}

/// The answer's value. Its cost is kept for [`last_io`].
pub fn noting_io<T>(answer: Answer<T>) -> T {
    set_last_io(answer.io);
    answer.value
}

#[pyfunction]
pub fn last_io() -> Io {
    io(LAST_IO.get())
}

#[derive(IntoPyObject)]
pub enum Value {
    #[pyo3(transparent)]
    Integer(i64),
    #[pyo3(transparent)]
    Float(f64),
    /// As ISO 8601 spells it, in a tuple.
    #[pyo3(transparent)]
    Time((String,)),
    #[pyo3(transparent)]
    String(String),
}

pub fn value(value: FieldValue) -> Value {
    match value {
        FieldValue::Integer(integer) => Value::Integer(integer),
        FieldValue::Float(float) => Value::Float(float),
        FieldValue::Time(_) => Value::Time((value.to_string(),)),
        other => Value::String(other.to_string()),
    }
}

pub fn commit(report: CommitReport) -> Counts {
    Counts::from([
        ("documents", report.documents),
        ("text_bytes", report.text_bytes),
        ("replaced", report.replaced),
        ("removed", report.removed),
    ])
}

/// A load's counts, and for each warning its kind, first path, count, noun and explanation.
pub type Loaded = (
    Counts,
    Vec<(&'static str, OsString, u64, &'static str, String)>,
);

pub fn input(report: InputReport, warnings: Vec<Warning>) -> Loaded {
    let row = |it: Warning| {
        (
            it.kind.name(),
            it.path.clone().into(),
            it.count,
            it.noun(),
            it.explanation(),
        )
    };
    let counts = Counts::from([
        ("ignored", report.ignored),
        ("links", report.links),
        ("special", report.special),
        ("own", report.own),
        ("side_files", report.side_files),
        ("bad", report.bad),
        ("not_utf8", report.not_utf8),
        ("renamed", report.renamed),
        ("null_texts", report.null_texts),
    ]);
    (counts, warnings.into_iter().map(row).collect())
}

pub fn info<'py>(py: Python<'py>, info: &Info) -> PyResult<Bound<'py, PyDict>> {
    let fields = Counts::from([
        ("format_version", info.format_version.into()),
        ("documents", info.documents),
        ("text_bytes", info.text_bytes),
        ("removed_documents", info.removed_documents),
        ("fresh_documents", info.fresh_documents),
        ("sequences", info.sequences),
        ("leaf_pages", info.layout.leaf_pages().into()),
        ("segments", info.segments),
        ("page_size", info.page_size as u64),
        ("disk_bytes", info.disk_bytes),
        ("pinned_bytes", info.pinned_bytes),
        ("resident_bytes", info.resident_bytes),
    ]);
    let fields = fields.into_pyobject(py)?;
    fields.set_item(
        "fold",
        (info.folding != sufdex::Folding::NONE).then(|| info.folding.to_string()),
    )?;
    let named = info.fields.iter().map(|it| {
        (
            &it.name,
            it.kind.map(|kind| kind.name()),
            it.unfilled_documents,
            it.wrong_values,
        )
    });
    fields.set_item("fields", Vec::from_iter(named))?;
    fields.set_item("layout", info.layout.to_string())?;
    fields.set_item("merge_policy", info.merge_policy.to_string())?;
    fields.set_item("compress_text", info.compress_text)?;
    fields.set_item("trees", info.trees)?;
    fields.set_item("word_starts", info.word_starts)?;
    fields.set_item("tokens", info.tokens.map(|it| it.name()))?;
    Ok(fields)
}
