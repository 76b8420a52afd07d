//! Results that are fetched some rows at a time.

use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use sufdex::{Cursor, Document, Error, Hit, IoCounts, Line, Result, Results, Search};

use crate::calls::{self, lock};
use crate::reports;
use crate::text::Piece;

/// Rows that are slow to come are handed over without waiting for more.
const PATIENCE: Duration = Duration::from_millis(20);

type Name = Vec<u8>;

/// `None` unless it was asked for.
type Metadata = Option<Vec<u8>>;

#[derive(IntoPyObject)]
pub enum Row {
    /// With its size.
    Document(Name, u64, Metadata),
    /// With its offset, its end, its errors, its strand, and any text before, in and after it.
    Hit(
        Name,
        u64,
        u64,
        Option<u32>,
        Option<&'static str>,
        Vec<Piece>,
        Metadata,
    ),
    /// Also its number, its offset, its hit's offset, its text, the text's offset, its end, and after the metadata its
    /// hit's errors and the matches in its text.
    Line(
        Name,
        u64,
        u64,
        Option<u64>,
        Vec<u8>,
        u64,
        u64,
        Metadata,
        Option<u32>,
        Vec<(usize, usize)>,
    ),
    /// Start, end, count, sources, and whether there may be more of those.
    Span(usize, usize, u64, Vec<Row>, bool, usize),
    /// The counts of a symbol and of its context, and the length of that.
    Probability(u64, u64, usize),
    Repeat(Name, u64, u64),
    /// Also its line and its term.
    Node(Name, u64, Option<String>),
}

fn metadata_of(document: &Document, is_wanted: bool, io: &mut IoCounts) -> Result<Metadata> {
    let answer = is_wanted.then(|| document.metadata()).transpose()?;
    Ok(answer.inspect(|it| *io += it.io).map(|it| it.value))
}

impl Row {
    pub fn hit(
        excerpt: Vec<Piece>,
        hit: Hit,
        wants_metadata: bool,
        io: &mut IoCounts,
    ) -> Result<Self> {
        let (name, strand) = (hit.document.name().into(), hit.strand.map(|it| it.name()));
        Ok(Self::Hit(
            name,
            hit.offset,
            hit.end,
            hit.errors,
            strand,
            excerpt,
            metadata_of(&hit.document, wants_metadata, io)?,
        ))
    }

    /// `search` is `None` if the line's text is one match.
    pub fn line(
        line: Line,
        search: Option<&Search>,
        wants_metadata: bool,
        io: &mut IoCounts,
    ) -> Result<Self> {
        let matches = match search {
            _ if line.hit_offset.is_none() => Vec::new(),
            Some(search) => line.matches(search).map(|it| (it.start, it.end)).collect(),
            None => vec![(0, line.text.len())],
        };
        let (name, metadata) = (
            line.document.name().into(),
            metadata_of(&line.document, wants_metadata, io)?,
        );
        Ok(Self::Line(
            name,
            line.number,
            line.offset,
            line.hit_offset,
            line.text,
            line.text_offset,
            line.end,
            metadata,
            line.hit_errors,
            matches,
        ))
    }

    pub fn document(document: Document, wants_metadata: bool, io: &mut IoCounts) -> Result<Self> {
        Ok(Self::Document(
            document.name().into(),
            document.len(),
            metadata_of(&document, wants_metadata, io)?,
        ))
    }
}

/// Gives the next row, and what all rows so far have cost.
type Source = Box<dyn FnMut() -> (Option<Result<Row>>, IoCounts) + Send>;

struct State {
    source: Source,
    /// Held back until the rows before it have been taken.
    error: Option<Error>,
}

#[pyclass(frozen, module = "sufdex._native")]
pub struct Stream {
    state: Mutex<State>,
    io: Mutex<IoCounts>,
    /// Where it stood at its limit.
    cursor: Arc<OnceLock<Cursor>>,
}

impl Stream {
    pub fn new<T: 'static>(
        results: Results<T>,
        to_row: impl Fn(T) -> Row + Send + 'static,
    ) -> Self {
        Self::reading(results, IoCounts::default(), None, move |item, _| {
            Ok(to_row(item))
        })
    }

    /// For rows that take reads of their own, which `to_row` adds to the counts. Those start at `own`.
    pub fn reading<T: 'static>(
        mut results: Results<T>,
        mut own: IoCounts,
        limit: Option<u64>,
        to_row: impl Fn(T, &mut IoCounts) -> Result<Row> + Send + 'static,
    ) -> Self {
        let io = Mutex::new(results.io() + own);
        let cursor = Arc::new(OnceLock::new());
        let at_limit = Arc::clone(&cursor);
        let mut left = limit.unwrap_or(u64::MAX);
        let source = Box::new(move || {
            let Some(fewer) = left.checked_sub(1) else {
                return (None, results.io() + own);
            };
            left = fewer;
            let row = results.next().map(|item| {
                let row = to_row(item?, &mut own)?;
                if left == 0
                    && let Some(cursor) = results.cursor()?
                {
                    at_limit.get_or_init(|| cursor);
                }
                Ok(row)
            });
            (row, results.io() + own)
        });
        Self {
            state: Mutex::new(State {
                source,
                error: None,
            }),
            io,
            cursor,
        }
    }

    fn fetch(&self, state: &mut State, most: usize) -> Result<Vec<Row>> {
        let (start, mut rows) = (Instant::now(), Vec::new());
        while state.error.is_none()
            && rows.len() < most
            && (rows.is_empty() || start.elapsed() < PATIENCE)
        {
            let (row, io) = (state.source)();
            *lock(&self.io) = io;
            match row {
                Some(Ok(row)) => rows.push(row),
                Some(Err(error)) => state.error = Some(error),
                None => break,
            }
        }
        state
            .error
            .take_if(|_| rows.is_empty())
            .map_or(Ok(rows), Err)
    }
}

#[pymethods]
impl Stream {
    /// Up to `most` rows, and none only at the end.
    fn take(&self, py: Python, most: usize) -> PyResult<Vec<Row>> {
        calls::query(py, || self.fetch(&mut lock(&self.state), most))
    }

    fn cursor(&self) -> Option<String> {
        self.cursor.get().map(Cursor::to_string)
    }

    fn io(&self) -> reports::Io {
        reports::io(*lock(&self.io))
    }
}
