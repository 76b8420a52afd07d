//! Keeping an index in step with files.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sufdex::Result;
use sufdex::input::{self, InputOptions, MirrorReport, Watch};

use crate::calls::{self, News, lock};
use crate::handle::Handle;
use crate::options::InputKeywords;
use crate::reports::{self, Counts, Loaded};

/// The counts of files, those of the commit, and those of the load.
type Report = (Counts, Counts, Loaded);

/// Each file that a dry run found, with what has become of it.
type Listed = Vec<(OsString, &'static str)>;

enum Inner {
    Once(Box<input::Mirror<'static>>),
    Watching(Box<Watch<'static>>),
}

#[pyclass(frozen, module = "sufdex._native")]
pub struct Mirror {
    inner: Mutex<Inner>,
    is_dry: bool,
    listed: Arc<Mutex<Listed>>,
    news: News,
    listener: Py<PyAny>,
}

#[pymethods]
impl Mirror {
    /// `mode` is `run`, `dry_run`, `forget` or `watch`. Without paths, it takes the remembered ones.
    #[new]
    fn new(
        paths: Option<Vec<PathBuf>>,
        mode: &str,
        keywords: &Bound<PyDict>,
        listener: Py<PyAny>,
    ) -> PyResult<Self> {
        let (keywords, news) = (InputKeywords::of(keywords)?, News::default());
        let skips_bad = keywords.skips_bad;
        let mirror = match paths {
            Some(paths) if mode == "forget" => input::Mirror::forgetting(paths),
            Some(paths) => {
                input::Mirror::new(paths, &keywords.laid_over(InputOptions::new().urls(true)))
            }
            None if keywords.is_empty() => input::Mirror::remembered(),
            None => input::Mirror::remembered().change_options(move |it| keywords.laid_over(it)),
        };
        let [skips, warnings, progress] = [(); 3].map(|()| news.clone());
        let (listed, is_dry) = (Arc::<Mutex<Listed>>::default(), mode == "dry_run");
        let list = is_dry.then(|| Arc::clone(&listed));
        let mirror = skips_bad
            .into_iter()
            .fold(mirror, input::Mirror::tolerate_bad);
        let mirror = mirror
            .on_skip(move |error| skips.skipped(error))
            .on_warning(move |warning| warnings.warned(warning))
            .on_progress(move |it| progress.progress(it))
            .on_change(move |change, name| {
                list.iter()
                    .for_each(|it| lock(it).push((name.into(), change.name())))
            });
        let inner = match mode {
            "watch" => Inner::Watching(Box::new(mirror.watch())),
            _ => Inner::Once(Box::new(mirror)),
        };
        Ok(Self {
            inner: Mutex::new(inner),
            is_dry,
            listed,
            news,
            listener,
        })
    }

    fn run(&self, py: Python, handle: &Handle) -> PyResult<(Report, Listed)> {
        let index = handle.0.index()?;
        let report = self.call(py, |inner| match inner {
            Inner::Once(mirror) if self.is_dry => mirror.dry_run(&index),
            Inner::Once(mirror) => mirror.run(&index),
            Inner::Watching(watch) => watch.run(&index),
        })?;
        Ok((
            self.describe(report),
            std::mem::take(&mut lock(&self.listed)),
        ))
    }

    fn wait(&self, py: Python, handle: &Handle) -> PyResult<()> {
        let index = handle.0.index()?;
        let waited = self.call(py, |inner| match inner {
            Inner::Watching(watch) => watch.wait(&index).map(Some),
            Inner::Once(_) => Ok(None),
        })?;
        waited.ok_or_else(|| PyValueError::new_err("this does not watch"))
    }
}

impl Mirror {
    fn call<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Inner) -> Result<T> + Send,
    ) -> PyResult<T> {
        calls::reporting(py, &self.news, &self.listener, || {
            work(&mut lock(&self.inner))
        })
    }

    fn describe(&self, report: MirrorReport) -> Report {
        let files = Counts::from([
            ("added", report.added),
            ("changed", report.changed),
            ("removed", report.removed),
            ("unchanged", report.unchanged),
        ]);
        let loaded = reports::input(report.input, self.news.take_warnings());
        (files, reports::commit(report.commit), loaded)
    }
}
