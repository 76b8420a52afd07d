//! One function for each query. The records are those that the command line prints.

use std::time::Instant;

use axum::http::StatusCode;
use serde_json::Value;
use sufdex::{IoCounts, LocateOptions, QueryKind, SearchOptions, Snapshot, tree};

use super::paging::Part;
use super::parameters::decode;
use super::question::{Question, finding, parse};
use super::refusal::{Refusal, Result};
use crate::attribution::Attribution;
use crate::excerpt::{self, Around};
use crate::output::json::Record;
use crate::output::records;
use crate::output::summary::Summary;
use crate::patterns::Pattern;

const MOST_SAMPLED: u64 = 10_000;
const MOST_GROUPS: usize = 10_000;
const MOST_PATTERNS: usize = 10_000;
pub const MOST_LINE_BYTES: usize = 2048;
pub const MOST_AROUND: u64 = 1000;
const USUAL_RANGE: u64 = 64 << 10;
const MOST_RANGE: u64 = 1 << 20;
const ANY: std::ops::RangeInclusive<u64> = 0..=u64::MAX;

pub fn count(mut question: Question) -> Result<Record> {
    let state = question.follower.latest();
    let pattern = question.pattern(&state.info)?;
    let snapshot = question.snapshot(&state)?;
    let by = question.field("by", &state.info)?;
    let given = &mut question.parameters;
    let options = finding(given)?
        .options()
        .one_per_document(given.flag("documents")?);
    given.finish()?;
    let Some(field) = by else {
        let answer = snapshot.count_with(pattern.symbols(), &options)?;
        return Ok(question.summary(answer.value, answer.io));
    };
    let answer = snapshot.count_by(pattern.symbols(), &field, &options)?;
    let mut groups = answer.value;
    let summary = question
        .summary(groups.iter().map(|it| it.1).sum(), answer.io)
        .with("values", groups.len());
    groups.sort_by_key(|it| std::cmp::Reverse(it.1));
    let groups = groups
        .iter()
        .take(MOST_GROUPS)
        .map(|it| records::group(it.0.as_ref(), it.1));
    Ok(summary.with_records("groups", &Vec::from_iter(groups)))
}

pub fn count_many(mut question: Question) -> Result<Record> {
    let state = question.follower.latest();
    let snapshot = question.snapshot(&state)?;
    let given = &mut question.parameters;
    let hex = given.flag("hex")?;
    let options = finding(given)?
        .options()
        .one_per_document(given.flag("documents")?);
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
    for summary in snapshot.map_patterns(&patterns, timed) {
        let summary = summary?;
        (total, io) = (total + summary.count, io + summary.io);
        counts.push(summary.to_json());
    }
    let record = Record::default().with_records("counts", &counts);
    Ok(record.with_record("summary", question.summary(total, io)))
}

pub fn locate(mut question: Question) -> Result<Record> {
    let mut part = Part::asked_for(&mut question.parameters, question.follower)?;
    let pattern = question.pattern(&part.state.info)?;
    let snapshot = question.snapshot(&part.state)?;
    let given = &mut question.parameters;
    let options = finding(given)?.options().sorted(true);
    let sample = given.number("sample", 1..=MOST_SAMPLED)?;
    let options = match sample {
        // Without a seed of their own, the parts of a sample agree as long as they are of one state.
        Some(hits) => options.sample(
            hits,
            given.number("seed", ANY)?.unwrap_or(part.state.number),
        ),
        None => part
            .cursor()?
            .into_iter()
            .fold(options, LocateOptions::after),
    };
    let meta = given.flag("meta")?;
    let around = given.number("around", 0..=MOST_AROUND)?.map(|len| Around {
        len,
        wants_characters: true,
        tokens: part.state.info.tokens,
    });
    given.finish()?;

    let mut hits = snapshot.locate_with(pattern.symbols(), &options)?;
    let mut io = IoCounts::default();
    let to_json = |hit| {
        let record = records::hit(&hit).with_meta(&hit.document, meta, &mut io)?;
        let Some(around) = around else {
            return Ok(record);
        };
        around.add_text_and_sides(record, &hit, &mut io)
    };
    let count = match sample {
        Some(_) => part.fill(&mut hits, to_json)?,
        None => part.fill_on(&mut hits, to_json)?,
    };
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
    let text = question.pattern(&part.state.info)?;
    let snapshot = question.snapshot(&part.state)?;
    let given = &mut question.parameters;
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
    let mut found = snapshot.overlap_with(text.symbols(), &attribution.options())?;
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
    let snapshot = question.snapshot(&state)?;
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
        snapshot.explain_with(kind, pattern.symbols(), &options)?
    } else {
        let options = SearchOptions::new().sort(question.sort(&state.info)?);
        let search = question.search(&state.info, options)?;
        question.parameters.finish()?;
        snapshot.explain_search(&search)?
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
