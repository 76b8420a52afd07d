//! A batch that owns its index.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sufdex::input::{InputFile, Inputs};
use sufdex::{Index, IndexKind, Result};

use crate::calls::{self, News, lock};
use crate::errors::{InputError, exception};
use crate::options::{InputKeywords, input_options};
use crate::reports::{self, Counts, Loaded};
use crate::table;
use crate::text::{Content, Text, ids_of};

/// Changes wait until they weigh this much, so that few calls pay for a thread.
const WAITING_BYTES: usize = 1 << 20;
const BYTES_PER_CHANGE: usize = 256;

type Inner = sufdex::Batch<'static>;

/// Empty once committed.
type Slot = Option<Inner>;

/// A file's name, path, format, the length of its input in its name, and its size.
pub type Listed = (PathBuf, PathBuf, String, usize, u64, u64);

/// A name, with a new text and its metadata or with none for a removal.
type Change = (Text, Option<Content>, Option<Text>);

struct State {
    slot: Slot,
    waiting: Vec<Change>,
    waiting_bytes: usize,
}

#[pyclass(frozen, weakref, module = "sufdex._native")]
pub struct Batch {
    /// `None` while a call has it, and once the batch has ended.
    state: Mutex<Option<State>>,
    kind: IndexKind,
    /// The names of the index's fields. With any, metadata may have a value of the wrong type.
    #[pyo3(get)]
    fields: Vec<String>,
    news: News,
    listener: Py<PyAny>,
}

impl Batch {
    pub fn start(
        py: Python,
        index: Arc<Index>,
        is_bulk: bool,
        listener: Py<PyAny>,
    ) -> PyResult<Self> {
        let news = News::default();
        let kind = index.kind();
        let fields = Vec::from_iter(index.info().fields.into_iter().map(|it| it.name));
        let told = news.clone();
        let started = py.detach(move || {
            let batch = index
                .owned_batch()?
                .on_progress(move |it| told.progress(it));
            if is_bulk { batch.bulk() } else { Ok(batch) }
        });
        let state = State {
            slot: Some(started.map_err(exception)?),
            waiting: Vec::new(),
            waiting_bytes: 0,
        };
        Ok(Self {
            state: Mutex::new(Some(state)),
            kind,
            fields,
            news,
            listener,
        })
    }

    fn take_state(&self) -> PyResult<State> {
        let cause = "the batch has ended, by its commit or an earlier error, or is in use on another thread";
        lock(&self.state)
            .take()
            .ok_or_else(|| PyValueError::new_err(cause))
    }

    /// Makes the waiting changes, and then does `work`. Any error but one about a document ends
    /// the batch.
    fn run<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Slot) -> Result<T> + Send,
    ) -> PyResult<T> {
        let mut state = self.take_state()?;
        let waiting = std::mem::take(&mut state.waiting);
        state.waiting_bytes = 0;
        let result = calls::reporting(py, &self.news, &self.listener, || {
            for change in &waiting {
                self.change(inner(&mut state.slot), change)?;
            }
            work(&mut state.slot)
        });
        let is_open = state.slot.is_some();
        let may_go_on = result
            .as_ref()
            .err()
            .is_none_or(|it| it.is_instance_of::<InputError>(py));
        if is_open && may_go_on {
            *lock(&self.state) = Some(state);
        } else {
            py.detach(|| drop(state));
        }
        result
    }

    fn change(&self, batch: &mut Inner, (name, text, metadata): &Change) -> Result<()> {
        match text {
            Some(text) if self.kind == IndexKind::Trees => batch.add_tree(name, text.bytes()),
            Some(text) => batch.add_with_metadata(
                name,
                text.symbols(),
                metadata.as_ref().map_or(&[][..], Text::as_ref),
            ),
            None => batch.remove(name),
        }
    }

    fn load_inputs(
        &self,
        py: Python,
        keywords: &InputKeywords,
        inputs: impl FnOnce() -> Inputs<'static> + Send,
    ) -> PyResult<Loaded> {
        let report = self.run(py, |slot| {
            telling(inputs(), keywords, &self.news).load(inner(slot))
        });
        // How much of the files is in the batch after an error would be anyone's guess.
        (report.map(|it| reports::input(it, self.news.take_warnings())))
            .inspect_err(|_| self.abort(py))
    }
}

fn inner(slot: &mut Slot) -> &mut Inner {
    slot.as_mut().expect("a committed batch is not kept")
}

pub fn telling<'a>(inputs: Inputs<'a>, keywords: &InputKeywords, news: &'a News) -> Inputs<'a> {
    let inputs = inputs.on_warning(|warning| news.warned(warning));
    let inputs = keywords
        .tokenizer
        .iter()
        .cloned()
        .fold(inputs, |inputs, tokenizer| {
            inputs.tokenizer(move |text| {
                Python::attach(|py| ids_of(&tokenizer.bind(py).call1((text,))?))
            })
        });
    match keywords.skips_bad == Some(true) {
        true => inputs.skip_bad(|error| news.skipped(error)),
        false => inputs,
    }
}

#[pymethods]
impl Batch {
    /// Adds or replaces a document, or without a text removes it.
    #[pyo3(signature = (name, text, metadata = None))]
    fn put(
        &self,
        py: Python,
        name: Text,
        text: Option<Content>,
        metadata: Option<Text>,
    ) -> PyResult<()> {
        if self.kind == IndexKind::Trees && metadata.is_some() {
            return Err(PyValueError::new_err("a tree takes no metadata"));
        }
        let name_bytes = name.as_ref().len();
        let contents = text
            .iter()
            .map(|it| it.symbols().len())
            .chain(metadata.iter().map(|it| it.as_ref().len()));
        let weight = BYTES_PER_CHANGE + name_bytes + contents.sum::<usize>();
        // A change that may be refused is made at once, so that the error comes from its own call.
        let is_plain = matches!(self.kind, IndexKind::Text | IndexKind::WordStarts)
            && !matches!(text, Some(Content::Tokens(_)));
        let can_wait = is_plain
            && (self.fields.is_empty() || metadata.is_none())
            && name_bytes <= Index::MAX_NAME_BYTES;
        let change = (name, text, metadata);
        if let Some(state) = lock(&self.state).as_mut()
            && can_wait
            && state.waiting_bytes + weight < WAITING_BYTES
        {
            state.waiting.push(change);
            state.waiting_bytes += weight;
            return Ok(());
        }
        self.run(py, |slot| self.change(inner(slot), &change))
    }

    fn load(&self, py: Python, paths: Vec<PathBuf>, keywords: &Bound<PyDict>) -> PyResult<Loaded> {
        let (options, keywords) = input_options(keywords)?;
        self.load_inputs(py, &keywords, || Inputs::new(paths, &options))
    }

    fn load_table(&self, table: &Bound<PyAny>, keywords: &Bound<PyDict>) -> PyResult<Loaded> {
        let (options, keywords) = input_options(keywords)?;
        let rows = table::stream_of(table)?;
        self.load_inputs(table.py(), &keywords, || {
            Inputs::table(table::NAME, rows, &options)
        })
    }

    fn load_listed(
        &self,
        py: Python,
        files: Vec<Listed>,
        keywords: &Bound<PyDict>,
    ) -> PyResult<Loaded> {
        let (options, keywords) = input_options(keywords)?;
        let files = files
            .into_iter()
            .map(|(name, path, format, input_len, _, bytes)| {
                let mut file = InputFile::new(name, path, format.parse()?, bytes);
                file.input_len = input_len;
                Ok(file)
            });
        let files: Vec<_> = files.collect::<Result<_>>().map_err(exception)?;
        self.load_inputs(py, &keywords, || Inputs::listed(files, &options))
    }

    fn attach(&self, py: Python, other: PathBuf, is_trusted: bool) -> PyResult<()> {
        self.run(py, |slot| match is_trusted {
            true => inner(slot).attach_trusted(other),
            false => inner(slot).attach(other),
        })
    }

    fn commit(&self, py: Python) -> PyResult<Counts> {
        let commit = |slot: &mut Slot| slot.take().map(Inner::commit).transpose();
        self.run(py, commit)
            .map(|report| reports::commit(report.unwrap_or_default()))
    }

    fn abort(&self, py: Python) {
        let state = lock(&self.state).take();
        py.detach(|| drop(state));
    }

    /// For a forked child, which must not delete the files of its parent's batch.
    fn disown(&self) {
        if let Ok(mut state) = self.state.try_lock() {
            std::mem::forget(state.take());
        }
    }
}
