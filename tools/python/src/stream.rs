//! Results that are fetched some rows at a time.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use sufdex::{Document, Error, Hit, IoCounts, Line, Result, Results};

use crate::calls::{self, lock};
use crate::reports;
use crate::text::Piece;

/// Rows that are slow to come are handed over without waiting for more.
const PATIENCE: Duration = Duration::from_millis(20);

type Name = Vec<u8>;

/// `None` unless it was asked for.
type Metadata = Option<Vec<u8>>;

/// Where a line's first hit ends, its errors, the parts of matches across lines, and whether the first goes on.
type FirstHit = (Option<u64>, Option<u32>, Vec<(u64, u64)>, bool);

#[derive(IntoPyObject)]
pub enum Row {
    /// With its size.
    Document(Name, u64),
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
    /// Also its number, its offset, its hit's offset, its text, the text's offset, and its end.
    Line(
        Name,
        u64,
        u64,
        Option<u64>,
        Vec<u8>,
        u64,
        u64,
        Metadata,
        FirstHit,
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

    pub fn line(line: Line, wants_metadata: bool, io: &mut IoCounts) -> Result<Self> {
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
            (
                line.hit_end,
                line.hit_errors,
                line.parts.iter().map(|it| (it.start, it.end)).collect(),
                line.continues_match,
            ),
        ))
    }

    pub fn document(document: Document) -> Self {
        Self::Document(document.name().into(), document.len())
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
}

impl Stream {
    pub fn new<T: 'static>(
        results: Results<T>,
        to_row: impl Fn(T) -> Row + Send + 'static,
    ) -> Self {
        Self::reading(results, move |item, _| Ok(to_row(item)))
    }

    /// For rows that take reads of their own, which `to_row` adds to the counts.
    pub fn reading<T: 'static>(
        mut results: Results<T>,
        to_row: impl Fn(T, &mut IoCounts) -> Result<Row> + Send + 'static,
    ) -> Self {
        let (io, mut own) = (Mutex::new(results.io()), IoCounts::default());
        let source = Box::new(move || {
            let row = results.next().map(|item| to_row(item?, &mut own));
            let mut io = results.io();
            io += own;
            (row, io)
        });
        Self {
            state: Mutex::new(State {
                source,
                error: None,
            }),
            io,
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

    fn io(&self) -> reports::Io {
        reports::io(*lock(&self.io))
    }
}
