//! The queries, which an open index and a snapshot have in common.

use std::ops::Range;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sufdex::tree::Pattern;
use sufdex::{Answer, IoCounts, Result, Snapshot};

use crate::calls;
use crate::options;
use crate::reports::{self, noting_io};
use crate::source::Source;
use crate::stream::{Row, Stream};
use crate::text::Text;

/// Up to this length, a count does not visit its hits.
const QUICK_PATTERN_BYTES: usize = 256;

/// A snapshot, or the base class of an open index.
#[pyclass(frozen, subclass, weakref, module = "sufdex._native")]
pub struct Reader(pub Source);

impl Reader {
    fn query<T: Send>(
        &self,
        py: Python,
        query: impl FnOnce(&Snapshot) -> Result<T> + Send,
    ) -> PyResult<T> {
        let snapshot = self.0.snapshot()?;
        calls::query(py, move || query(&snapshot))
    }

    fn look_up<T: Send>(
        &self,
        py: Python,
        pattern: &[u8],
        query: impl FnOnce(&Snapshot) -> Result<Answer<T>> + Send,
    ) -> PyResult<T> {
        let snapshot = self.0.snapshot()?;
        let answer = match pattern.len() <= QUICK_PATTERN_BYTES {
            true => calls::quick(py, move || query(&snapshot)),
            false => calls::query(py, move || query(&snapshot)),
        };
        answer.map(noting_io)
    }
}

#[pymethods]
impl Reader {
    fn count(&self, py: Python, pattern: Text) -> PyResult<u64> {
        self.look_up(py, pattern.as_ref(), |snapshot| snapshot.count(&pattern))
    }

    fn contains(&self, py: Python, pattern: Text) -> PyResult<bool> {
        self.look_up(py, pattern.as_ref(), |snapshot| snapshot.contains(&pattern))
    }

    fn count_many(&self, py: Python, patterns: Vec<Text>) -> PyResult<Vec<u64>> {
        let mut io = IoCounts::default();
        let counts = self.query(py, |snapshot| {
            let answers = snapshot.count_many(&patterns);
            answers
                .map(|answer| answer.inspect(|it| io += it.io).map(|it| it.value))
                .collect()
        })?;
        reports::set_last_io(io);
        Ok(counts)
    }

    fn next(&self, py: Python, prefix: Text) -> PyResult<(Vec<(u8, u64)>, u64)> {
        let next = noting_io(self.query(py, |snapshot| snapshot.next_bytes(&prefix))?);
        Ok((next.bytes().collect(), next.ends()))
    }

    fn locate(&self, py: Python, pattern: Text, is_sorted: bool) -> PyResult<Stream> {
        let hits = self.query(py, |snapshot| match is_sorted {
            true => snapshot.locate_sorted(&pattern),
            false => snapshot.locate(&pattern),
        })?;
        Ok(Stream::new(hits, Row::hit))
    }

    fn search(
        &self,
        py: Python,
        patterns: Vec<Text>,
        wants_lines: bool,
        keywords: &Bound<PyDict>,
    ) -> PyResult<Stream> {
        let word_starts = self.query(py, |snapshot| Ok(snapshot.info().word_starts))?;
        let search = options::search(&patterns, word_starts, keywords)?;
        if !wants_lines {
            let documents = self.query(py, |snapshot| snapshot.search_documents(&search))?;
            return Ok(Stream::new(documents, Row::document));
        }
        let lines = self.query(py, |snapshot| snapshot.search(&search))?;
        Ok(Stream::new(lines, |line| {
            let name = line.document.name().into();
            Row::Line(name, line.number, line.offset, line.hit_offset, line.text)
        }))
    }

    fn overlap(&self, py: Python, text: Text, min_length: usize) -> PyResult<Stream> {
        let spans = self.query(py, |snapshot| snapshot.overlap(text.as_ref(), min_length))?;
        Ok(Stream::new(spans, |span| {
            let sources = span.sources.into_iter().map(Row::hit).collect();
            Row::Span(
                span.start,
                span.end,
                span.count,
                sources,
                span.may_have_more_sources,
            )
        }))
    }

    fn count_nodes(&self, py: Python, pattern: Text) -> PyResult<u64> {
        self.query(py, |snapshot| {
            snapshot.count_nodes(&Pattern::parse(&pattern)?)
        })
        .map(noting_io)
    }

    fn tree(&self, py: Python, pattern: Text, wants_terms: bool) -> PyResult<Stream> {
        let nodes = self.query(py, |snapshot| {
            snapshot.find_nodes(&Pattern::parse(&pattern)?)
        })?;
        Ok(Stream::reading(nodes, move |node, io| {
            let term = wants_terms.then(|| node.term()).transpose()?;
            let term = term.inspect(|term| *io += term.io).map(|term| term.value);
            Ok(Row::Node(node.document.name().into(), node.line, term))
        }))
    }

    fn documents(&self, py: Python) -> PyResult<Stream> {
        let documents = self.query(py, |snapshot| Ok(snapshot.documents()))?;
        Ok(Stream::new(documents, Row::document))
    }

    /// `None` if there is no such document.
    fn read(&self, py: Python, name: Text, start: u64, end: u64) -> PyResult<Option<Vec<u8>>> {
        let (text, io) = self.query(py, |snapshot| {
            if snapshot.info().trees {
                return read_tree(snapshot, name.as_ref(), start..end);
            }
            let Answer { value, mut io, .. } = snapshot.document(&name)?;
            let text = value
                .map(|document| document.read(start..end))
                .transpose()?;
            Ok((
                text.inspect(|text| io += text.io).map(|text| text.value),
                io,
            ))
        })?;
        reports::set_last_io(io);
        Ok(text)
    }

    fn info<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let snapshot = self.0.snapshot()?;
        reports::info(py, &py.detach(move || snapshot.info()))
    }

    fn close(&self, py: Python) {
        let held = self.0.close();
        py.detach(|| drop(held));
    }

    /// For a forked child.
    fn disown(&self) {
        self.0.disown();
    }
}

fn read_tree(
    snapshot: &Snapshot,
    name: &[u8],
    range: Range<u64>,
) -> Result<(Option<Vec<u8>>, IoCounts)> {
    let Answer { value, mut io, .. } = snapshot.root_node(name)?;
    let term = value.map(|root| root.term()).transpose()?;
    let bytes = term.inspect(|term| io += term.io).map(|term| {
        let bytes = term.value.bytes().take(range.end as usize);
        bytes.skip(range.start as usize).collect()
    });
    Ok((bytes, io))
}
