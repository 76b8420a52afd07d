//! An open index.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use crate::filter::{self, Filter};
use crate::table;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sufdex::OverlapOptions;
use sufdex::export::Export;
use sufdex::input::Inputs;
use sufdex::{Copier, Error};

use crate::batch::{Batch, telling};
use crate::calls::{self, News};
use crate::errors::exception;
use crate::options;
use crate::reader::Reader;
use crate::recorder::Recorder;
use crate::reports::{self, Counts, Loaded};
use crate::source::{Held, Source};
use crate::text::Piece;

/// It shares its source with its base class, which has the queries.
#[pyclass(frozen, extends = Reader, module = "sufdex._native")]
pub struct Handle(pub Source, Recorder);

#[pymethods]
impl Handle {
    /// `mode` is `read`, `write`, or `create` to write and first create what is missing.
    /// It goes on with the counts and the trace of an `earlier` handle.
    #[new]
    #[pyo3(signature = (path, mode, keywords, traces_pages = false, earlier = None))]
    fn open(
        py: Python,
        path: PathBuf,
        mode: &str,
        keywords: &Bound<PyDict>,
        traces_pages: bool,
        earlier: Option<&Handle>,
    ) -> PyResult<PyClassInitializer<Self>> {
        let recorder = earlier.map_or_else(|| Recorder::new(traces_pages), |it| it.1.clone());
        let options = recorder.added_to(options::index_options(keywords)?);
        let index = match mode {
            "read" => calls::query(py, || options.open_read_only(&path)),
            "write" => calls::write(py, || options.open(&path)),
            _ => calls::write(py, || options.open_or_create(&path)),
        }?;
        let source = Source::new(Held::Index(Arc::new(index)));
        Ok(PyClassInitializer::from(Reader(source.clone())).add_subclass(Self(source, recorder)))
    }

    fn snapshot(&self) -> PyResult<Reader> {
        Ok(Reader(Source::new(Held::Snapshot(self.0.snapshot()?))))
    }

    fn io(&self) -> PyResult<reports::Io> {
        Ok(reports::io(self.0.index()?.io_totals()))
    }

    /// In all, and by phase.
    fn bytes_moved(&self) -> (Counts, Vec<(&'static str, Counts)>) {
        let phases = self.1.bytes.by_phase().into_iter();
        let phases =
            phases.map(|(phase, it)| (phase.map_or("other", |it| it.name()), reports::bytes(it)));
        (reports::bytes(self.1.bytes.total()), phases.collect())
    }

    fn take_trace(&self) -> Option<Vec<reports::Visit>> {
        Some(
            self.1
                .take_trace()?
                .into_iter()
                .map(reports::visit)
                .collect(),
        )
    }

    /// The copy's documents and size.
    fn copy_to(&self, py: Python, folder: PathBuf, listener: Py<PyAny>) -> PyResult<(u64, u64)> {
        let index = self.0.index()?;
        let news = News::default();
        let report = calls::reporting(py, &news, &listener, || {
            Copier::new(folder)
                .on_progress(|it| news.progress(it))
                .copy(&index)
        })?;
        Ok((report.documents, report.disk_bytes))
    }

    fn clear_pool(&self, py: Python) -> PyResult<()> {
        let index = self.0.index()?;
        py.detach(|| index.clear_pool());
        Ok(())
    }

    fn refresh(&self, py: Python) -> PyResult<bool> {
        let index = self.0.index()?;
        calls::query(py, || index.refresh())
    }

    fn verify(&self, py: Python) -> PyResult<()> {
        let index = self.0.index()?;
        calls::query(py, || index.verify())
    }

    /// Each file as a batch takes it, and what the walk left out.
    #[expect(clippy::type_complexity, reason = "the stub names these tuples")]
    fn list(
        &self,
        py: Python,
        paths: Vec<PathBuf>,
        keywords: &Bound<PyDict>,
        listener: Py<PyAny>,
    ) -> PyResult<(
        Vec<(OsString, OsString, &'static str, usize, u64, u64)>,
        Loaded,
    )> {
        let (index, news) = (self.0.index()?, News::default());
        let (options, keywords) = options::input_options(keywords)?;
        let (files, report) = calls::reporting(py, &news, &listener, || {
            telling(Inputs::new(paths, &options), &keywords, &news).list(&index)
        })?;
        let files = files.into_iter().map(|file| {
            (
                file.name.into(),
                file.path.into(),
                file.format.name(),
                file.input_len,
                file.modified,
                file.bytes,
            )
        });
        Ok((
            files.collect(),
            reports::input(report, news.take_warnings()),
        ))
    }

    /// The name, the text and the metadata of each document, as a load would make them.
    #[expect(clippy::type_complexity, reason = "the stub names these tuples")]
    fn texts(
        &self,
        py: Python,
        source: &Bound<PyAny>,
        keywords: &Bound<PyDict>,
        listener: Py<PyAny>,
    ) -> PyResult<(Vec<(Vec<u8>, Piece, Vec<u8>)>, Loaded)> {
        let (index, news, mut texts) = (self.0.index()?, News::default(), Vec::new());
        let ((options, keywords), tokens) =
            (options::input_options(keywords)?, index.kind().tokens());
        let inputs = table::inputs_of(source, &options)?;
        let report = calls::reporting(py, &news, &listener, || {
            telling(inputs, &keywords, &news).for_each_with_metadata(
                &index,
                |name, text, metadata| {
                    texts.push((
                        name.to_vec(),
                        Piece::stored(text.to_vec(), tokens),
                        metadata.to_vec(),
                    ));
                    Ok(())
                },
            )
        })?;
        Ok((texts, reports::input(report, news.take_warnings())))
    }

    /// `benchmark` has paths or a table, how they are read, the least length of an overlap, and its most hits.
    fn export(
        &self,
        py: Python,
        path: PathBuf,
        filter: Option<&Filter>,
        benchmark: Option<(Bound<PyAny>, Bound<PyDict>, usize, u64)>,
        cut_repeats: Option<usize>,
        listener: Py<PyAny>,
    ) -> PyResult<(Counts, Loaded)> {
        let (index, news) = (self.0.index()?, News::default());
        let mut export = cut_repeats
            .into_iter()
            .fold(Export::new(&index), Export::cut_repeats);
        if let Some(filter) = filter {
            filter::check_fields(py, &index.snapshot(), &filter.fields)?;
            export = export.filter(filter.inner.clone());
        }
        if let Some((source, keywords, min_length, max_count)) = benchmark {
            let (options, keywords) = options::input_options(&keywords)?;
            let texts = telling(table::inputs_of(&source, &options)?, &keywords, &news);
            export =
                export.without_overlap(texts, OverlapOptions::new(min_length).max_count(max_count));
        }
        let report = calls::reporting(py, &news, &listener, || export.write_file(path))?;
        let counts = [
            ("documents", report.documents),
            ("overlapping", report.overlapping),
            ("short_texts", report.short_texts),
            ("cut_length", report.cut_len),
            ("emptied", report.emptied),
        ];
        Ok((
            counts.into(),
            reports::input(report.input, news.take_warnings()),
        ))
    }

    fn remove_where(&self, py: Python, filter: &Filter) -> PyResult<u64> {
        let index = self.0.index()?;
        filter::check_fields(py, &index.snapshot(), &filter.fields)?;
        calls::write(py, || index.remove_where(&filter.inner)).map(|it| it.removed)
    }

    fn batch(&self, py: Python, is_bulk: bool, listener: Py<PyAny>) -> PyResult<Batch> {
        Batch::start(py, self.0.index()?, is_bulk, listener)
    }

    fn sync(&self, py: Python) -> PyResult<()> {
        let index = self.0.index()?;
        calls::write(py, || index.sync())
    }

    fn flush(&self, py: Python) -> PyResult<()> {
        let index = self.0.index()?;
        calls::write(py, || index.flush())
    }

    fn finish_merges(&self, py: Python) -> PyResult<()> {
        let index = self.0.index()?;
        calls::write(py, || index.finish_merges())
    }

    fn compact(&self, py: Python, listener: Py<PyAny>) -> PyResult<()> {
        let (index, news) = (self.0.index()?, News::default());
        calls::reporting(py, &news, &listener, || {
            index.compact_with_progress(|progress| news.progress(progress))
        })
    }

    /// Makes all commits durable, and stops any merge.
    fn close(&self, py: Python) -> PyResult<()> {
        let index = self.0.close().into_index();
        match py.detach(|| index.map(|index| index.interrupt())) {
            None | Some(Ok(()) | Err(Error::ReadOnly { .. })) => Ok(()),
            Some(Err(error)) => Err(exception(error)),
        }
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // The garbage collector must not wait for a merge. A batch that lives on may still commit.
        if let Some(index) = self.0.close().into_index().and_then(Arc::into_inner) {
            let _ = index.interrupt();
        }
    }
}
