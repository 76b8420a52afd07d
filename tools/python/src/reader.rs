//! The queries, which an open index and a snapshot have in common.

use std::collections::BTreeMap;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use sufdex::tree::Pattern;
use sufdex::{
    Answer, Folding, IndexKind, IoCounts, OverlapOptions, QueryKind, RepeatOptions, Result,
    Snapshot, Sort,
};

use crate::calls::{self, News};
use crate::excerpt::{excerpt, read_tree};
use crate::filter::{self, Filter};
use crate::options;
use crate::reports::{self, Explained, explained, noting_io};
use crate::source::{Held, Source};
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

    /// Runs a query on the documents that `filter` keeps, and also gives what choosing those has read. The query
    /// uses `field`, if that is given.
    fn query_in<T: Send>(
        &self,
        py: Python,
        filter: Option<&Filter>,
        field: Option<String>,
        query: impl FnOnce(&Snapshot) -> Result<T> + Send,
    ) -> PyResult<(T, IoCounts)> {
        let snapshot = self.0.snapshot()?;
        let fields = filter
            .into_iter()
            .flat_map(|it| it.fields.clone())
            .chain(field);
        filter::check_fields(py, &snapshot, &Vec::from_iter(fields))?;
        calls::query(py, move || match filter {
            Some(filter) => {
                let chosen = snapshot.filter(&filter.inner)?;
                Ok((query(&chosen.value)?, chosen.io))
            }
            None => Ok((query(&snapshot)?, IoCounts::default())),
        })
    }

    fn compile(
        &self,
        patterns: &[Text],
        sort: Sort,
        keywords: &Bound<PyDict>,
    ) -> PyResult<sufdex::Search> {
        let word_starts = self.0.snapshot()?.kind() == IndexKind::WordStarts;
        let search = options::search(patterns, word_starts, sort, keywords)?;
        if search.asks_for_newline() {
            filter::warn(
                keywords.py(),
                "the regex asks for a newline, but a match lies within one line; \
                 multiline=True lets it span lines",
            )?;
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
        filter: Option<&Filter>,
    ) -> PyResult<u64> {
        let options = keywords.map(options::locate_options).transpose()?;
        if options.is_none() && filter.is_none() {
            return self.look_up(py, &pattern, |snapshot| snapshot.count(pattern.symbols()));
        }
        let (answer, io) = self.query_in(py, filter, None, |snapshot| {
            snapshot.count_with(pattern.symbols(), &options.unwrap_or_default())
        })?;
        reports::set_last_io(answer.io + io);
        Ok(answer.value)
    }

    /// Each value, and its count.
    fn count_by(
        &self,
        py: Python,
        pattern: Content,
        field: String,
        keywords: &Bound<PyDict>,
        filter: Option<&Filter>,
    ) -> PyResult<Vec<(Option<reports::Value>, u64)>> {
        let options = options::locate_options(keywords)?;
        let (answer, io) = self.query_in(py, filter, Some(field.clone()), |snapshot| {
            snapshot.count_by(pattern.symbols(), &field, &options)
        })?;
        reports::set_last_io(answer.io + io);
        Ok(answer
            .value
            .into_iter()
            .map(|(value, count)| (value.map(reports::value), count))
            .collect())
    }

    /// A snapshot of the documents that `filter` keeps.
    fn filter(&self, py: Python, filter: Option<&Filter>) -> PyResult<Self> {
        let (snapshot, io) = self.query_in(py, filter, None, |snapshot| Ok(snapshot.clone()))?;
        reports::set_last_io(io);
        Ok(Self(Source::new(Held::Snapshot(snapshot))))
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
        filter: Option<&Filter>,
    ) -> PyResult<Vec<u64>> {
        let options = keywords.map(options::locate_options).transpose()?;
        let mut io = IoCounts::default();
        let (counts, chosen) = self.query_in(py, filter, None, |snapshot| {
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
        reports::set_last_io(io + chosen);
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
        let repeats = calls::reporting(py, &news, &listener, || {
            snapshot.repeats_with_progress(&options, |progress| news.progress(progress))
        })?;
        Ok(Stream::new(repeats, |it| {
            Row::Repeat(it.document.name().into(), it.start, it.end)
        }))
    }

    #[expect(clippy::too_many_arguments, reason = "Python passes them so")]
    fn locate(
        &self,
        py: Python,
        pattern: Content,
        keywords: &Bound<PyDict>,
        meta: bool,
        around: Option<u64>,
        limit: Option<u64>,
        filter: Option<&Filter>,
    ) -> PyResult<Stream> {
        let options = options::locate_options(keywords)?;
        let tokens = self.0.snapshot()?.kind().tokens();
        let (hits, io) = self.query_in(py, filter, None, |snapshot| {
            snapshot.locate_with(pattern.symbols(), &options)
        })?;
        Ok(Stream::reading(hits, io, limit, move |hit, io| {
            Row::hit(excerpt(&hit, around, true, tokens, io)?, hit, meta, io)
        }))
    }

    fn search(
        &self,
        patterns: Vec<Text>,
        meta: bool,
        keywords: &Bound<PyDict>,
        paging: &Bound<PyDict>,
        filter: Option<&Filter>,
    ) -> PyResult<Stream> {
        let paging = options::paging(paging)?;
        let search = self.compile(&patterns, paging.sort, keywords)?;
        let is_on = |key| {
            keywords
                .get_item(key)?
                .map_or(Ok(false), |it| it.is_truthy())
        };
        let is_one_match = is_on("only_matches")? && !is_on("invert")?;
        let ((lines, search), io) =
            self.query_in(keywords.py(), filter, paging.field, |snapshot| {
                let search = search.for_index(&snapshot.info())?;
                Ok((snapshot.search(&search)?, search))
            })?;
        Ok(Stream::reading(lines, io, paging.limit, move |line, io| {
            Row::line(line, (!is_one_match).then_some(&search), meta, io)
        }))
    }

    fn search_documents(
        &self,
        patterns: Vec<Text>,
        without_match: bool,
        meta: bool,
        keywords: &Bound<PyDict>,
        paging: &Bound<PyDict>,
        filter: Option<&Filter>,
    ) -> PyResult<Stream> {
        let paging = options::paging(paging)?;
        let search = self.compile(&patterns, paging.sort, keywords)?;
        let (documents, io) =
            self.query_in(
                keywords.py(),
                filter,
                paging.field,
                |snapshot| match without_match {
                    true => snapshot.search_documents_without_match(&search),
                    false => snapshot.search_documents(&search),
                },
            )?;
        Ok(Stream::reading(
            documents,
            io,
            paging.limit,
            move |it, io| Row::document(it, meta, io),
        ))
    }

    fn overlap(
        &self,
        py: Python,
        text: Content,
        min_length: usize,
        keywords: &Bound<PyDict>,
        filter: Option<&Filter>,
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
        let (spans, io) = self.query_in(py, filter, None, |snapshot| {
            snapshot.overlap_with(text.symbols(), &options)
        })?;
        Ok(Stream::reading(spans, io, None, move |span, io| {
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
        filter: Option<&Filter>,
    ) -> PyResult<Explained> {
        let options = options::locate_options(keywords)?;
        let kind = if lists_hits {
            QueryKind::Locate
        } else {
            QueryKind::Count
        };
        self.query_in(py, filter, None, |snapshot| {
            snapshot.explain_with(kind, pattern.symbols(), &options)
        })
        .map(|it| explained(it.0))
    }

    fn explain_search(
        &self,
        patterns: Vec<Text>,
        keywords: &Bound<PyDict>,
        paging: &Bound<PyDict>,
        filter: Option<&Filter>,
    ) -> PyResult<Explained> {
        let paging = options::paging(paging)?;
        let search = self.compile(&patterns, paging.sort, keywords)?;
        self.query_in(keywords.py(), filter, paging.field, |snapshot| {
            snapshot.explain_search(&search)
        })
        .map(|it| explained(it.0))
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
        Ok(Stream::reading(
            nodes,
            IoCounts::default(),
            None,
            move |node, io| {
                let term = wants_terms.then(|| node.term()).transpose()?;
                let term = term.inspect(|term| *io += term.io).map(|term| term.value);
                Ok(Row::Node(node.document.name().into(), node.line, term))
            },
        ))
    }

    fn documents(
        &self,
        py: Python,
        meta: bool,
        paging: &Bound<PyDict>,
        filter: Option<&Filter>,
    ) -> PyResult<Stream> {
        let paging = options::paging(paging)?;
        let (documents, io) = self.query_in(py, filter, paging.field, |snapshot| {
            snapshot.documents_sorted(&paging.sort)
        })?;
        Ok(Stream::reading(
            documents,
            io,
            paging.limit,
            move |it, io| Row::document(it, meta, io),
        ))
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
