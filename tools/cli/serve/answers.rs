//! One function for each query. The records are those that the command line prints.

use std::time::Instant;

use axum::body::Bytes;
use axum::http::StatusCode;
use serde_json::Value;
use sufdex::input::PathFilter;
use sufdex::{Info, IoCounts, QueryKind, Search, SearchOptions, Snapshot, tree};

use super::follower::Follower;
use super::paging::Part;
use super::parameters::{Parameters, decode};
use super::refusal::{Refusal, Result};
use crate::attribution::Attribution;
use crate::excerpt::{self, Around};
use crate::loosening::{Finding, Loosening};
use crate::matching;
use crate::output::json::Record;
use crate::output::records;
use crate::output::summary::Summary;
use crate::patterns::Pattern;

const MOST_PATTERNS: usize = 10_000;
pub const MOST_LINE_BYTES: usize = 2048;
pub const MOST_AROUND: u64 = 1000;
const USUAL_RANGE: u64 = 64 << 10;
const MOST_RANGE: u64 = 1 << 20;
const ANY: std::ops::RangeInclusive<u64> = 0..=u64::MAX;

pub struct Question<'a> {
    pub follower: &'a Follower,
    pub parameters: Parameters,
    pub body: Option<Bytes>,
    pub start: Instant,
}

impl Question<'_> {
    pub fn summary(&self, count: u64, io: IoCounts) -> Record {
        let time = self.start.elapsed();
        Summary { count, io, time }.to_json()
    }

    /// The body, or else `q`.
    fn pattern(&mut self, info: &Info) -> Result<Pattern> {
        let text = match self.body.take() {
            Some(body) => body.into(),
            None => self.parameters.required("q")?,
        };
        parse(&text, self.parameters.flag("hex")?, info)
    }

    pub fn search(&mut self, info: &Info, options: SearchOptions) -> Result<Search> {
        let given = &mut self.parameters;
        let (hex, is_regex) = (given.flag("hex")?, given.flag("regex")?);
        // A path, unlike a glob, is resolved on the server's disk, and would tell what is there.
        let mut filter = PathFilter::new();
        filter = given
            .texts("include")?
            .iter()
            .fold(filter, PathFilter::include);
        filter = given
            .texts("exclude")?
            .iter()
            .fold(filter, PathFilter::exclude);
        filter = given.texts("glob")?.iter().fold(filter, PathFilter::glob);
        filter = given
            .texts("type")?
            .iter()
            .fold(filter, PathFilter::file_type);
        let mut options = loosening(given)?
            .for_search(options)
            .multiline(given.flag("multiline")?)
            .ignore_case(given.flag("ignore_case")?)
            .smart_case(given.flag("smart_case")?)
            .whole_words(given.flag("whole_words")?)
            .whole_lines(given.flag("whole_lines")?)
            .invert(given.flag("invert")?)
            .crlf(given.flag("crlf")?)
            .paths(&filter)?;
        let mut decoded =
            |key| -> Result<Vec<_>> { given.all(key).iter().map(|it| decode(it, hex)).collect() };
        options = decoded("and")?.iter().fold(options, SearchOptions::and);
        options = decoded("not")?.iter().fold(options, SearchOptions::not);
        match decoded("q")? {
            none if none.is_empty() => Err(Refusal::bad_request("q is missing")),
            patterns => Ok(matching::build(options, patterns, is_regex, info)?),
        }
    }
}

fn loosening(given: &mut Parameters) -> Result<Loosening> {
    let mut most = |key| Result::Ok(given.number(key, 0..=u32::MAX.into())?.map(|it| it as u32));
    Ok(Loosening {
        mismatches: most("mismatches")?,
        errors: most("errors")?,
        iupac: given.flag("iupac")?,
        both_strands: given.flag("both_strands")?,
        exact: given.flag("exact")?,
    })
}

fn finding(given: &mut Parameters) -> Result<Finding> {
    Ok(Finding {
        loosening: loosening(given)?,
        ignore_case: given.flag("ignore_case")?,
        whole_words: given.flag("whole_words")?,
    })
}

/// Whether a count with these parameters has to list its hits.
pub fn lists_to_count(given: &Parameters) -> bool {
    finding(&mut given.clone()).is_ok_and(|it| !it.is_plain())
}

fn parse(text: &[u8], hex: bool, info: &Info) -> Result<Pattern> {
    if hex && info.tokens.is_some() {
        return Err(Refusal::bad_request(
            "this index holds tokens, so patterns are ids, without hex",
        ));
    }
    Pattern::parse(decode(text, hex)?, info.tokens).map_err(Refusal::bad_request)
}

pub fn count(mut question: Question) -> Result<Record> {
    let state = question.follower.latest();
    let pattern = question.pattern(&state.info)?;
    let options = finding(&mut question.parameters)?.options();
    question.parameters.finish()?;
    let answer = state.snapshot.count_with(pattern.symbols(), &options)?;
    Ok(question.summary(answer.value, answer.io))
}

pub fn count_many(mut question: Question) -> Result<Record> {
    let (state, given) = (question.follower.latest(), &mut question.parameters);
    let (hex, options) = (given.flag("hex")?, finding(given)?.options());
    given.finish()?;
    let body = question.body.take().unwrap_or_default();
    let list: Vec<Value> = serde_json::from_slice(&body)
        .map_err(|error| Refusal::bad_request(format!("the body is no JSON array: {error}")))?;
    if list.len() > MOST_PATTERNS {
        let cause = format!("a batch has at most {MOST_PATTERNS} patterns");
        return Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, cause));
    }
    let pattern = |(number, value): (usize, Value)| {
        let parsed = match value {
            Value::String(text) => parse(text.as_bytes(), hex, &state.info),
            Value::Array(_) if state.info.tokens.is_some() => {
                parse(value.to_string().as_bytes(), hex, &state.info)
            }
            _ => Err(Refusal::bad_request("expected a string")),
        };
        parsed.map_err(|refusal| refusal.about(format_args!("pattern {}", number + 1)))
    };
    let patterns: Vec<_> = (list.into_iter().enumerate().map(pattern)).collect::<Result<_>>()?;
    let timed = |snapshot: &Snapshot, pattern: &Pattern| -> sufdex::Result<Summary> {
        let start = Instant::now();
        let answer = snapshot.count_with(pattern.symbols(), &options)?;
        let (count, io, time) = (answer.value, answer.io, start.elapsed());
        Ok(Summary { count, io, time })
    };
    let (mut counts, mut total, mut io) = (Vec::new(), 0, IoCounts::default());
    for summary in state.snapshot.map_patterns(&patterns, timed) {
        let summary = summary?;
        (total, io) = (total + summary.count, io + summary.io);
        counts.push(summary.to_json());
    }
    let record = Record::default().with_records("counts", &counts);
    Ok(record.with_record("summary", question.summary(total, io)))
}

pub fn locate(mut question: Question) -> Result<Record> {
    let mut part = Part::asked_for(&mut question.parameters, question.follower)?;
    let (pattern, given) = (
        question.pattern(&part.state.info)?,
        &mut question.parameters,
    );
    let options = finding(given)?.options().sorted(true);
    let meta = given.flag("meta")?;
    let around = given.number("around", 0..=MOST_AROUND)?.map(|len| Around {
        len,
        wants_characters: true,
        tokens: part.state.info.tokens,
    });
    given.finish()?;

    let mut hits = part
        .state
        .snapshot
        .locate_with(pattern.symbols(), &options)?;
    let mut io = IoCounts::default();
    let count = part.fill(&mut hits, |hit| {
        let record = records::hit(&hit).with_meta(&hit.document, meta, &mut io)?;
        let Some(around) = around else {
            return Ok(record);
        };
        around.add_text_and_sides(record, &hit, &mut io)
    })?;
    Ok(part.to_json("hits", question.summary(count, io + hits.io())))
}

pub fn next(mut question: Question) -> Result<Record> {
    let state = question.follower.latest();
    let prefix = question.pattern(&state.info)?;
    let back_off = question.parameters.flag("back_off")?;
    question.parameters.finish()?;
    let answer = match back_off {
        true => state.snapshot.back_off(prefix.symbols())?,
        false => state.snapshot.next_symbols(prefix.symbols())?,
    };
    Ok(records::next(&prefix, &answer.value).with_io(answer.io))
}

pub fn overlap(mut question: Question) -> Result<Record> {
    let mut part = Part::asked_for(&mut question.parameters, question.follower)?;
    let (text, given) = (
        question.pattern(&part.state.info)?,
        &mut question.parameters,
    );
    let attribution = Attribution {
        min: given.number("min", 1..=u32::MAX.into())?.unwrap_or(50) as usize,
        max_count: given.number("max_count", ANY)?,
        all_sources: false,
        characters: given.flag("characters")?,
        both_strands: given.flag("both_strands")?,
        meta: given.flag("meta")?,
        meta_text: given.flag("meta_text")?,
        around: given.number("around", 0..=MOST_AROUND)?,
    };
    given.finish()?;
    let mut found = (part.state.snapshot).overlap_with(text.symbols(), &attribution.options())?;
    let (mut count, mut covered, mut longest, mut io) = (0, 0, 0, IoCounts::default());
    let mut spans = found.by_ref().inspect(|span| {
        for span in span.iter() {
            (count, covered) = (count + 1, covered + span.newly_covered as u64);
            longest = longest.max(span.end - span.start);
        }
    });
    let tokens = part.state.info.tokens;
    part.fill(&mut spans, |span| {
        attribution.to_json(b"-", &span, tokens, &mut io)
    })?;
    // The summary is of the whole text.
    spans.try_for_each(|span| span.map(drop))?;
    let summary = (question.summary(count, io + found.io()))
        .with_coverage(covered, text.symbols().len() as u64)
        .with("longest", longest)
        .with(
            "too_short",
            text.compared_len(part.state.info.folding) < attribution.min,
        );
    Ok(part.to_json("spans", summary))
}

pub fn tree(mut question: Question) -> Result<Record> {
    let given = &mut question.parameters;
    let mut part = Part::asked_for(given, question.follower)?;
    let pattern = tree::Pattern::parse(decode(&given.required("q")?, given.flag("hex")?)?)?;
    let (only_count, show) = (given.flag("count")?, given.flag("show")?);
    given.finish()?;
    if only_count {
        let answer = part.state.snapshot.count_nodes(&pattern)?;
        return Ok(part.to_json("hits", question.summary(answer.value, answer.io)));
    }
    let (mut nodes, mut io) = (
        part.state.snapshot.find_nodes(&pattern)?,
        IoCounts::default(),
    );
    let count = part.fill(&mut nodes, |node| {
        let Some(mut term) = show.then(|| node.term()).transpose()? else {
            return Ok(records::node(&node, None));
        };
        io += term.io;
        let whole = term.value.len();
        let end = crate::output::lines::character_start(term.value.as_bytes(), MOST_LINE_BYTES);
        term.value.truncate(end);
        let record = records::node(&node, Some(term.value));
        Ok(if whole > end {
            record.with("term_bytes", whole)
        } else {
            record
        })
    })?;
    Ok(part.to_json("hits", question.summary(count, io + nodes.io())))
}

pub fn document(mut question: Question) -> Result<Record> {
    let (state, given) = (question.follower.latest(), &mut question.parameters);
    let name = match (given.required("name")?, given.flag("hex")?) {
        (digits, true) if !digits.is_empty() => decode(&digits, true)?,
        (name, _) => name,
    };
    let offset = given.number("offset", ANY)?.unwrap_or(0);
    let length = given
        .number("length", 0..=MOST_RANGE)?
        .unwrap_or(USUAL_RANGE);
    let wants_characters = given.flag("characters")?;
    let meta_text = given.flag("meta_text")?;
    given.finish()?;
    if state.info.trees {
        return Err(Refusal::bad_request(
            "this index holds trees, which /api/tree shows with show=1",
        ));
    }
    let found = state.snapshot.document(&name)?;
    let document = found.value.ok_or_else(|| {
        let cause = format!("no document is named '{}'", String::from_utf8_lossy(&name));
        Refusal::new(StatusCode::NOT_FOUND, cause)
    })?;
    let offset = offset.min(document.len());
    let mut range = offset..document.len().min(offset + length);
    let mut io = found.io;
    if wants_characters {
        let whole = document.whole_characters(range)?;
        io += whole.io;
        range = whole.value;
    }
    let tokens = state.info.tokens;
    let mut record = Record::of_type("document")
        .with_bytes("name", &name)
        .with("length", document.len())
        .with("offset", range.start)
        .with_symbols(
            "text",
            &excerpt::read(&document, range.clone(), tokens, &mut io)?,
        );
    if tokens.is_none() {
        let line = document.line_number_at(range.start)?;
        io += line.io;
        record = record.with("line", line.value);
    }
    let record = record.with_meta(&document, true, &mut io)?;
    Ok(record
        .with_meta_text(&document, meta_text, &mut io)?
        .with_io(io))
}

pub fn explain(mut question: Question) -> Result<Record> {
    let state = match question.parameters.flag("cold")? {
        true => question.follower.cold()?,
        false => question.follower.latest(),
    };
    question.start = Instant::now();
    let kind = match question.parameters.optional("query")?.as_deref() {
        None | Some(b"count") => Some(QueryKind::Count),
        Some(b"locate") => Some(QueryKind::Locate),
        Some(b"search") => None,
        Some(_) => {
            return Err(Refusal::bad_request(
                "query must be count, locate or search",
            ));
        }
    };
    let explanation = if let Some(kind) = kind {
        let pattern = question.pattern(&state.info)?;
        let options = finding(&mut question.parameters)?.options();
        question.parameters.finish()?;
        state
            .snapshot
            .explain_with(kind, pattern.symbols(), &options)?
    } else {
        let search = question.search(&state.info, SearchOptions::new())?;
        question.parameters.finish()?;
        state.snapshot.explain_search(&search)?
    };
    Ok(Record::default()
        .with_records(
            "plan",
            &Vec::from_iter(explanation.plan.iter().map(|it| records::plan(it))),
        )
        .with_records(
            "pages",
            &Vec::from_iter(explanation.visits.iter().map(records::page)),
        )
        .with_record(
            "summary",
            records::with_unlisted(
                question.summary(explanation.count, explanation.io),
                &explanation,
            ),
        ))
}

pub fn info(question: Question) -> Result<Record> {
    question.parameters.finish()?;
    let record = records::info(&question.follower.latest().info);
    Ok(record.with("refresh_error", question.follower.trouble()))
}
