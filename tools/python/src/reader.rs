//! The queries, which an open index and a snapshot have in common.

use std::collections::BTreeMap;
use std::ops::Range;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sufdex::tree::Pattern;
use sufdex::{
    Answer, Folding, Hit, IndexKind, IoCounts, OverlapOptions, QueryKind, RepeatOptions, Result,
    Snapshot,
};

use crate::calls::{self, News};
use crate::options;
use crate::reports::{self, Explained, explained, noting_io};
use crate::source::Source;
use crate::stream::{Row, Stream};
use crate::text::{Content, Piece, Text};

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

    fn compile(&self, patterns: &[Text], keywords: &Bound<PyDict>) -> PyResult<sufdex::Search> {
        let word_starts = self.0.snapshot()?.kind() == IndexKind::WordStarts;
        let search = options::search(patterns, word_starts, keywords)?;
        if search.asks_for_newline() {
            let logger = keywords
                .py()
                .import("logging")?
                .call_method1("getLogger", ("sufdex",))?;
            logger.call_method1("warning", ("the regex asks for a newline, but a match lies within one line; multiline=True lets it span lines",))?;
        }
        Ok(search)
    }

    fn look_up<T: Send>(
        &self,
        py: Python,
        pattern: &Content,
        query: impl FnOnce(&Snapshot) -> Result<Answer<T>> + Send,
    ) -> PyResult<T> {
        let snapshot = self.0.snapshot()?;
        let answer = match pattern.symbols().len() <= QUICK_PATTERN_BYTES && !snapshot.is_remote() {
            true => calls::quick(py, move || query(&snapshot)),
            false => calls::query(py, move || query(&snapshot)),
        };
        answer.map(noting_io)
    }
}

#[pymethods]
impl Reader {
    fn count(
        &self,
        py: Python,
        pattern: Content,
        keywords: Option<&Bound<PyDict>>,
    ) -> PyResult<u64> {
        let Some(options) = keywords.map(options::locate_options).transpose()? else {
            return self.look_up(py, &pattern, |snapshot| snapshot.count(pattern.symbols()));
        };
        self.query(py, |snapshot| {
            snapshot.count_with(pattern.symbols(), &options)
        })
        .map(noting_io)
    }

    /// The first pattern that is probably meant with IUPAC's letters.
    fn first_needing_iupac(&self, py: Python, patterns: Vec<Content>) -> PyResult<Option<usize>> {
        let snapshot = self.0.snapshot()?;
        let mut each = patterns.iter().enumerate().filter_map(|(number, it)| {
            snapshot
                .needs_iupac(it.bytes())
                .map(|it| it.then_some(number))
                .transpose()
        });
        calls::quick(py, move || each.next().transpose())
    }

    /// As the index compares it.
    fn compared_length(&self, text: Content) -> PyResult<usize> {
        Ok(match self.0.snapshot()?.folding() {
            Folding::NONE => text.symbols().len(),
            folding => folding.apply(text.bytes()).len(),
        })
    }

    /// `None` if there is no such document.
    fn name_in_file(&self, py: Python, name: Text) -> PyResult<Option<Vec<u8>>> {
        self.query(py, |snapshot| {
            snapshot
                .document(&name)?
                .value
                .map(|it| Ok(it.name_in_file()?.value))
                .transpose()
        })
    }

    fn contains(&self, py: Python, pattern: Content) -> PyResult<bool> {
        self.look_up(py, &pattern, |snapshot| {
            snapshot.contains(pattern.symbols())
        })
    }

    fn count_many(
        &self,
        py: Python,
        patterns: Vec<Content>,
        keywords: Option<&Bound<PyDict>>,
        is_in_order: bool,
    ) -> PyResult<Vec<u64>> {
        let options = keywords.map(options::locate_options).transpose()?;
        let mut io = IoCounts::default();
        let counts = self.query(py, |snapshot| {
            let symbols = patterns.iter().map(Content::symbols);
            let usual = Default::default();
            let answers: &mut dyn Iterator<Item = _> = match &options {
                _ if is_in_order => &mut symbols
                    .map(|it| snapshot.count_with(it, options.as_ref().unwrap_or(&usual))),
                Some(options) => &mut snapshot.count_many_with(symbols, options),
                None => &mut snapshot.count_many(symbols),
            };
            answers
                .map(|answer| answer.inspect(|it| io += it.io).map(|it| it.value))
                .collect()
        })?;
        reports::set_last_io(io);
        Ok(counts)
    }

    /// The counts by symbol, the ends, and how much of the prefix was used.
    fn next(
        &self,
        py: Python,
        prefix: Content,
        backs_off: bool,
    ) -> PyResult<(BTreeMap<u32, u64>, u64, usize)> {
        let next = noting_io(self.query(py, |snapshot| match backs_off {
            true => snapshot.back_off(prefix.symbols()),
            false => snapshot.next_symbols(prefix.symbols()),
        })?);
        Ok((next.counts, next.ends, next.used))
    }

    fn probabilities(&self, py: Python, text: Content) -> PyResult<Stream> {
        let each = self.query(py, |snapshot| snapshot.probabilities(text.symbols()))?;
        Ok(Stream::new(each, |it| {
            Row::Probability(it.count, it.context_count, it.used)
        }))
    }

    fn repeats(
        &self,
        py: Python,
        min_length: usize,
        keeps_first: bool,
        wants_characters: bool,
        listener: Py<PyAny>,
    ) -> PyResult<Stream> {
        let (snapshot, news) = (self.0.snapshot()?, News::default());
        let options = RepeatOptions::new(min_length)
            .keep_first(keeps_first)
            .characters(wants_characters);
        let repeats = calls::reporting(py, (&news, &listener), || {
            snapshot.repeats_with_progress(&options, |progress| news.progress(progress))
        })?;
        Ok(Stream::new(repeats, |it| {
            Row::Repeat(it.document.name().into(), it.start, it.end)
        }))
    }

    fn locate(
        &self,
        py: Python,
        pattern: Content,
        keywords: &Bound<PyDict>,
        meta: bool,
        around: Option<u64>,
    ) -> PyResult<Stream> {
        let options = options::locate_options(keywords)?;
        let tokens = self.0.snapshot()?.kind().tokens();
        let hits = self.query(py, |snapshot| {
            snapshot.locate_with(pattern.symbols(), &options)
        })?;
        Ok(Stream::reading(hits, move |hit, io| {
            Row::hit(excerpt(&hit, around, true, tokens, io)?, hit, meta, io)
        }))
    }

    fn search(
        &self,
        py: Python,
        patterns: Vec<Text>,
        meta: bool,
        keywords: &Bound<PyDict>,
    ) -> PyResult<Stream> {
        let search = self.compile(&patterns, keywords)?;
        let lines = self.query(py, |snapshot| snapshot.search(&search))?;
        Ok(Stream::reading(lines, move |line, io| {
            Row::line(line, meta, io)
        }))
    }

    fn search_documents(
        &self,
        py: Python,
        patterns: Vec<Text>,
        without_match: bool,
        keywords: &Bound<PyDict>,
    ) -> PyResult<Stream> {
        let search = self.compile(&patterns, keywords)?;
        let documents = self.query(py, |snapshot| match without_match {
            true => snapshot.search_documents_without_match(&search),
            false => snapshot.search_documents(&search),
        })?;
        Ok(Stream::new(documents, Row::document))
    }

    fn overlap(
        &self,
        py: Python,
        text: Content,
        min_length: usize,
        keywords: &Bound<PyDict>,
    ) -> PyResult<Stream> {
        let flag = |name| {
            keywords
                .get_item(name)?
                .map_or(Ok(false), |it| it.is_truthy())
        };
        let limit = |name| {
            keywords
                .get_item(name)?
                .map_or(Ok(None), |it| it.extract::<Option<u64>>())
        };
        let characters = flag("characters")?;
        let meta = flag("meta")?;
        let around = limit("around")?;
        let options = OverlapOptions::new(min_length)
            .max_count(limit("max_count")?.unwrap_or(u64::MAX))
            .characters(characters)
            .both_strands(flag("both_strands")?)
            .all_sources(flag("all_sources")?);
        let tokens = self.0.snapshot()?.kind().tokens();
        let spans = self.query(py, |snapshot| {
            snapshot.overlap_with(text.symbols(), &options)
        })?;
        Ok(Stream::reading(spans, move |span, io| {
            let source = |hit| {
                Row::hit(
                    excerpt(&hit, around, characters, tokens, io)?,
                    hit,
                    meta,
                    io,
                )
            };
            let sources = span
                .sources
                .into_iter()
                .map(source)
                .collect::<Result<_>>()?;
            Ok(Row::Span(
                span.start,
                span.end,
                span.count,
                sources,
                span.may_have_more_sources,
                span.newly_covered,
            ))
        }))
    }

    fn explain(
        &self,
        py: Python,
        pattern: Content,
        lists_hits: bool,
        keywords: &Bound<PyDict>,
    ) -> PyResult<Explained> {
        let options = options::locate_options(keywords)?;
        let kind = if lists_hits {
            QueryKind::Locate
        } else {
            QueryKind::Count
        };
        self.query(py, |snapshot| {
            snapshot.explain_with(kind, pattern.symbols(), &options)
        })
        .map(explained)
    }

    fn explain_search(
        &self,
        py: Python,
        patterns: Vec<Text>,
        keywords: &Bound<PyDict>,
    ) -> PyResult<Explained> {
        let search = self.compile(&patterns, keywords)?;
        self.query(py, |snapshot| snapshot.explain_search(&search))
            .map(explained)
    }

    /// `None` if there is no such document.
    fn meta(&self, py: Python, name: Text) -> PyResult<Option<Vec<u8>>> {
        let (metadata, io) = self.query(py, |snapshot| {
            let Answer { value, mut io, .. } = snapshot.document(&name)?;
            let metadata = value.map(|document| document.metadata()).transpose()?;
            Ok((metadata.inspect(|it| io += it.io).map(|it| it.value), io))
        })?;
        reports::set_last_io(io);
        Ok(metadata)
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
    fn read(&self, py: Python, name: Text, start: u64, end: u64) -> PyResult<Option<Piece>> {
        let kind = self.0.snapshot()?.kind();
        let (text, io) = self.query(py, |snapshot| {
            if kind == IndexKind::Trees {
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
        Ok(text.map(|it| Piece::stored(it, kind.tokens())))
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

/// So many symbols from before a hit, its own text, and so many from after it. Nothing without `around`.
fn excerpt(
    hit: &Hit,
    around: Option<u64>,
    wants_characters: bool,
    tokens: Option<sufdex::TokenWidth>,
    io: &mut IoCounts,
) -> Result<Vec<Piece>> {
    let Some(len) = around else {
        return Ok(Vec::new());
    };
    let mut all = hit.offset.saturating_sub(len)..hit.end.saturating_add(len);
    if wants_characters {
        let whole = hit.document.whole_characters(all)?;
        *io += whole.io;
        all = whole.value;
    }
    let read = |offsets| {
        hit.document
            .read(offsets)
            .inspect(|it| *io += it.io)
            .map(|it| Piece::stored(it.value, tokens))
    };
    [all.start..hit.offset, hit.offset..hit.end, hit.end..all.end]
        .into_iter()
        .map(read)
        .collect()
}
