//! An open index.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sufdex::input::Inputs;
use sufdex::tree::Pattern;
use sufdex::{Answer, Error, Index, IoCounts, Result};

use crate::batch::{Batch, skipping};
use crate::calls::{self, News, lock};
use crate::errors::exception;
use crate::options;
use crate::reports::{self, Counts, noting_io};
use crate::stream::{Row, Stream};
use crate::text::Text;

/// Up to this length, a count does not visit its hits.
const QUICK_PATTERN_BYTES: usize = 256;

#[pyclass(frozen, module = "sufdex._native")]
pub struct Handle(Mutex<Option<Arc<Index>>>);

impl Handle {
    fn index(&self) -> PyResult<Arc<Index>> {
        lock(&self.0)
            .clone()
            .ok_or_else(|| PyValueError::new_err("the index is closed"))
    }

    fn query<T: Send>(
        &self,
        py: Python,
        query: impl FnOnce(&Index) -> Result<T> + Send,
    ) -> PyResult<T> {
        let index = self.index()?;
        calls::query(py, || query(&index))
    }

    fn look_up<T: Send>(
        &self,
        py: Python,
        pattern: &[u8],
        query: impl FnOnce(&Index) -> Result<Answer<T>> + Send,
    ) -> PyResult<T> {
        let index = self.index()?;
        let answer = match pattern.len() <= QUICK_PATTERN_BYTES {
            true => calls::quick(py, || query(&index)),
            false => calls::query(py, || query(&index)),
        };
        answer.map(noting_io)
    }
}

#[pymethods]
impl Handle {
    /// `mode` is `read`, `write`, or `create` to write and first create what is missing.
    #[new]
    fn open(py: Python, path: PathBuf, mode: &str, keywords: &Bound<PyDict>) -> PyResult<Self> {
        let options = options::index_options(keywords)?;
        let index = calls::write(py, || match mode {
            "read" => options.open_read_only(&path),
            "write" => options.open(&path),
            _ => match options.create(&path) {
                Err(Error::AlreadyExists { .. }) => options.open(&path),
                created => created,
            },
        })?;
        Ok(Self(Mutex::new(Some(Arc::new(index)))))
    }

    fn count(&self, py: Python, pattern: Text) -> PyResult<u64> {
        self.look_up(py, pattern.as_ref(), |index| index.count(&pattern))
    }

    fn contains(&self, py: Python, pattern: Text) -> PyResult<bool> {
        self.look_up(py, pattern.as_ref(), |index| index.contains(&pattern))
    }

    fn count_many(&self, py: Python, patterns: Vec<Text>) -> PyResult<Vec<u64>> {
        let mut io = IoCounts::default();
        let counts = self.query(py, |index| {
            let answers = index.count_many(&patterns);
            answers
                .map(|answer| answer.inspect(|it| io += it.io).map(|it| it.value))
                .collect()
        })?;
        reports::set_last_io(io);
        Ok(counts)
    }

    fn next(&self, py: Python, prefix: Text) -> PyResult<(Vec<(u8, u64)>, u64)> {
        let next = noting_io(self.query(py, |index| index.next_bytes(&prefix))?);
        Ok((next.bytes().collect(), next.ends()))
    }

    fn locate(&self, py: Python, pattern: Text, is_sorted: bool) -> PyResult<Stream> {
        let hits = self.query(py, |index| match is_sorted {
            true => index.locate_sorted(&pattern),
            false => index.locate(&pattern),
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
        let word_starts = self.query(py, |index| Ok(index.info().word_starts))?;
        let search = options::search(&patterns, word_starts, keywords)?;
        if !wants_lines {
            let documents = self.query(py, |index| index.search_documents(&search))?;
            return Ok(Stream::new(documents, Row::document));
        }
        let lines = self.query(py, |index| index.search(&search))?;
        Ok(Stream::new(lines, |line| {
            let name = line.document.name().into();
            Row::Line(name, line.number, line.offset, line.hit_offset, line.text)
        }))
    }

    fn overlap(&self, py: Python, text: Text, min_length: usize) -> PyResult<Stream> {
        let spans = self.query(py, |index| index.overlap(text.as_ref(), min_length))?;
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
        self.query(py, |index| index.count_nodes(&Pattern::parse(&pattern)?))
            .map(noting_io)
    }

    fn tree(&self, py: Python, pattern: Text, wants_terms: bool) -> PyResult<Stream> {
        let nodes = self.query(py, |index| index.find_nodes(&Pattern::parse(&pattern)?))?;
        Ok(Stream::reading(nodes, move |node, io| {
            let term = wants_terms.then(|| node.term()).transpose()?;
            let term = term.inspect(|term| *io += term.io).map(|term| term.value);
            Ok(Row::Node(node.document.name().into(), node.line, term))
        }))
    }

    fn documents(&self, py: Python) -> PyResult<Stream> {
        let documents = self.query(py, |index| Ok(index.documents()))?;
        Ok(Stream::new(documents, Row::document))
    }

    /// `None` if there is no such document.
    fn read(&self, py: Python, name: Text, start: u64, end: u64) -> PyResult<Option<Vec<u8>>> {
        let (text, io) = self.query(py, |index| {
            if index.info().trees {
                return read_tree(index, name.as_ref(), start..end);
            }
            let Answer { value, mut io, .. } = index.document(&name)?;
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
        let index = self.index()?;
        reports::info(py, &py.detach(|| index.info()))
    }

    fn io(&self) -> PyResult<reports::Io> {
        Ok(reports::io(self.index()?.io_totals()))
    }

    fn clear_pool(&self, py: Python) -> PyResult<()> {
        let index = self.index()?;
        py.detach(|| index.clear_pool());
        Ok(())
    }

    fn refresh(&self, py: Python) -> PyResult<bool> {
        self.query(py, Index::refresh)
    }

    fn verify(&self, py: Python) -> PyResult<()> {
        self.query(py, Index::verify)
    }

    /// Each file's name, path, format and size, and what the walk left out.
    #[expect(clippy::type_complexity, reason = "the stub names these tuples")]
    fn list(
        &self,
        py: Python,
        paths: Vec<PathBuf>,
        keywords: &Bound<PyDict>,
        listener: Py<PyAny>,
    ) -> PyResult<(Vec<(OsString, OsString, &'static str, u64)>, Counts)> {
        let (index, news) = (self.index()?, News::default());
        let (options, skips_bad) = options::input_options(keywords)?;
        let (files, report) = calls::reporting(py, (&news, &listener), || {
            skipping(Inputs::new(paths, &options), skips_bad, &news).list(&index)
        })?;
        let files = files.into_iter().map(|file| {
            (
                file.name.into(),
                file.path.into(),
                file.format.name(),
                file.bytes,
            )
        });
        Ok((files.collect(), reports::input(report)))
    }

    fn batch(&self, py: Python, is_bulk: bool, listener: Py<PyAny>) -> PyResult<Batch> {
        Batch::start(py, self.index()?, is_bulk, listener)
    }

    fn sync(&self, py: Python) -> PyResult<()> {
        let index = self.index()?;
        calls::write(py, || index.sync())
    }

    fn flush(&self, py: Python) -> PyResult<()> {
        let index = self.index()?;
        calls::write(py, || index.flush())
    }

    fn finish_merges(&self, py: Python) -> PyResult<()> {
        let index = self.index()?;
        calls::write(py, || index.finish_merges())
    }

    fn compact(&self, py: Python, listener: Py<PyAny>) -> PyResult<()> {
        let (index, news) = (self.index()?, News::default());
        calls::reporting(py, (&news, &listener), || {
            index.compact_with_progress(|progress| news.progress(progress))
        })
    }

    /// Makes all commits durable, and stops any merge.
    fn close(&self, py: Python) -> PyResult<()> {
        let index = lock(&self.0).take();
        match py.detach(|| index.map(|index| index.interrupt())) {
            None | Some(Ok(()) | Err(Error::ReadOnly { .. })) => Ok(()),
            Some(Err(error)) => Err(exception(error)),
        }
    }

    /// For a forked child. Closing would release the parent's lock and wait for its threads.
    fn disown(&self) {
        std::mem::forget(lock(&self.0).take());
    }
}

fn read_tree(index: &Index, name: &[u8], range: Range<u64>) -> Result<(Option<Vec<u8>>, IoCounts)> {
    let Answer { value, mut io, .. } = index.root_node(name)?;
    let term = value.map(|root| root.term()).transpose()?;
    let bytes = term.inspect(|term| io += term.io).map(|term| {
        let bytes = term.value.bytes().take(range.end as usize);
        bytes.skip(range.start as usize).collect()
    });
    Ok((bytes, io))
}

impl Drop for Handle {
    fn drop(&mut self) {
        // The garbage collector must not wait for a merge. A batch that lives on may still commit.
        if let Some(index) = lock(&self.0).take().and_then(Arc::into_inner) {
            let _ = index.interrupt();
        }
    }
}
