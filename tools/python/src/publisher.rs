//! Putting indexes and shards at a URL.

use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sufdex::Result;
use sufdex::remote::{self, PublishReport};

use crate::calls::{self, News};
use crate::handle::Handle;
use crate::options;
use crate::reports::{self, Counts};

#[pyclass(frozen, module = "sufdex._native")]
pub struct Publisher {
    url: String,
    grace: Option<Duration>,
    listener: Py<PyAny>,
}

impl Publisher {
    fn call<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(remote::Publisher) -> Result<T> + Send,
    ) -> PyResult<T> {
        let news = News::default();
        calls::reporting(py, &news, &self.listener, || {
            let publisher = remote::Publisher::new(&self.url)?.on_progress(|it| news.progress(it));
            let publisher = self
                .grace
                .into_iter()
                .fold(publisher, remote::Publisher::grace);
            work(publisher)
        })
    }
}

fn counts(report: PublishReport) -> Counts {
    Counts::from([
        ("uploaded", report.uploaded),
        ("uploaded_bytes", report.uploaded_bytes),
        ("kept", report.kept),
        ("deleted", report.deleted),
    ])
}

#[pymethods]
impl Publisher {
    #[new]
    fn new(url: String, grace: Option<Bound<PyAny>>, listener: Py<PyAny>) -> PyResult<Self> {
        Ok(Self {
            url,
            grace: grace.as_ref().map(options::seconds).transpose()?,
            listener,
        })
    }

    fn publish(&self, py: Python, handle: &Handle, is_forced: bool) -> PyResult<Counts> {
        let snapshot = handle.0.snapshot()?;
        self.call(py, |it| it.force(is_forced).publish(&snapshot))
            .map(counts)
    }

    fn upload_shard(&self, py: Python, handle: &Handle, name: &str, note: &[u8]) -> PyResult<()> {
        let snapshot = handle.0.snapshot()?;
        self.call(py, |it| it.upload_shard(&snapshot, name, note).map(drop))
    }

    fn shards(&self, py: Python) -> PyResult<Vec<(String, Vec<u8>)>> {
        self.call(py, |it| it.shards())
    }

    fn attach_shards(
        &self,
        py: Python,
        names: Vec<String>,
        keywords: &Bound<PyDict>,
    ) -> PyResult<Counts> {
        let options = options::index_options(keywords)?;
        self.call(py, |it| it.attach_shards(&names, &options))
            .map(reports::commit)
    }
}
