//! The queries, which an open index and a snapshot have in common.

use std::collections::BTreeMap;
use std::ops::Range;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sufdex::tree::Pattern;
use sufdex::{
    Answer, Document, IndexKind, IoCounts, LocateOptions, OverlapOptions, QueryKind, RepeatOptions, Result, Snapshot,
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
        options::search(patterns, word_starts, keywords)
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
    fn count(&self, py: Python, pattern: Content, both_strands: bool) -> PyResult<u64> {
        self.look_up(py, &pattern, |snapshot| match both_strands {
            true => snapshot.count_both_strands(pattern.bytes()),
            false => snapshot.count(pattern.symbols()),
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
        both_strands: bool,
        is_in_order: bool,
    ) -> PyResult<Vec<u64>> {
        let mut io = IoCounts::default();
        let counts = self.query(py, |snapshot| {
            let count = |it: &Snapshot, pattern: &Content| match both_strands {
                true => it.count_both_strands(pattern.bytes()),
                false => it.count(pattern.symbols()),
            };
            let answers: &mut dyn Iterator<Item = _> = match both_strands {
                _ if is_in_order => &mut patterns.iter().map(|it| count(snapshot, it)),
                true => &mut snapshot.map_patterns(&patterns, count),
                false => &mut snapshot.count_many(patterns.iter().map(Content::symbols)),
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
        is_sorted: bool,
        both_strands: bool,
        meta: bool,
    ) -> PyResult<Stream> {
        let options = LocateOptions::new().sorted(is_sorted).both_strands(both_strands);
let hits = self.query(py, |snapshot| snapshot.locate_with(pattern.symbols(), &options))?;
Ok(Stream::reading(hits, move |hit, io| {
            Row::hit(hit, meta, io)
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

    fn overlap(&self, py: Python, text: Content, min_length: usize, keywords: &Bound<PyDict>) -> PyResult<Stream> {
let flag = |name| keywords.get_item(name)?.map_or(Ok(false), |it| it.is_truthy());
let limit = |name| keywords.get_item(name)?.map_or(Ok(None), |it| it.extract::<Option<u64>>());
let characters = flag("characters")?;
let meta = flag("meta")?;
let around = limit("around")?;
let options = OverlapOptions::new(min_length).max_count(limit("max_count")?.unwrap_or(u64::MAX)).characters(characters).both_strands(flag("both_strands")?).all_sources(flag("all_sources")?);
let tokens = self.0.snapshot()?.kind().tokens();
let spans = self.query(py, |snapshot| snapshot.overlap_with(text.symbols(), &options))?;
Ok(Stream::reading(spans, move |span, io| {
let mut sources = Vec::new();
for hit in span.sources {
let own = hit.offset..hit.offset + (span.end - span.start) as u64;
let sides = around.map(|len| read_sides(&hit.document, own, len, characters, io)).transpose()?;
let sides = sides.into_iter().flatten().map(|it| Piece::stored(it, tokens));
sources.push((Row::hit(hit, meta, io)?, sides.collect())); }
Ok(Row::Span(span.start, span.end, span.count, sources, span.may_have_more_sources, span.newly_covered)) })) }

    fn explain(&self, py: Python, pattern: Content, lists_hits: bool) -> PyResult<Explained> {
        let kind = if lists_hits {
            QueryKind::Locate
        } else {
            QueryKind::Count
        };
        self.query(py, |snapshot| snapshot.explain(kind, pattern.symbols()))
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

/// Up to `len` symbols on either side of `hit`.
fn read_sides(document: &Document, hit: Range<u64>, len: u64, wants_characters: bool, io: &mut IoCounts) -> Result<[Vec<u8>; 2]> {
let mut all = hit.start.saturating_sub(len)..hit.end.saturating_add(len);
if wants_characters { let whole = document.whole_characters(all)?; *io += whole.io; all = whole.value; }
let before = document.read(all.start..hit.start)?;
let after = document.read(hit.end..all.end)?;
*io += before.io + after.io;
Ok([before.value, after.value]) }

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
