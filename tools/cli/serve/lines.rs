//! The answers of `/api/search`: each matching line, or each hit.

use sufdex::{IoCounts, Line, Search, SearchOptions, Sort};

use super::answers::{MOST_AROUND, MOST_LINE_BYTES};
use super::paging::Part;
use super::question::Question;
use super::refusal::{Refusal, Result};
use crate::excerpt::{self, Around};
use crate::output::json::Record;
use crate::output::{lines, records};

/// So much of its line stands on either side of a hit.
const EXCERPT: Around = Around {
    len: 120,
    wants_characters: true,
    tokens: None,
};

pub fn search(mut question: Question) -> Result<Record> {
    let given = &mut question.parameters;
    let mut part = Part::asked_for(given, question.follower)?;
    let only_count = given.flag("count")?;
    let meta = given.flag("meta")?;
    let marks = given.flag("marks")?;
    let each_hit = given.flag("each_hit")?;
    let context = given.number("context", 0..=MOST_AROUND)?.unwrap_or(0);
    if each_hit && context > 0 {
        return Err(Refusal::bad_request("each_hit takes no context"));
    }
    let mut options = SearchOptions::new()
        .only_matches(each_hit)
        .overlapping(each_hit && !given.peek_flag("regex") && !given.peek_flag("multiline"))
        .max_text_bytes(if only_count { 0 } else { MOST_LINE_BYTES });
    let snapshot = question.snapshot(&part.state)?;
    let sort = question.sort(&part.state.info)?;
    if !only_count {
        options = options
            .context(context, context)
            .sort(part.cursor()?.into_iter().fold(sort, Sort::after));
    }
    let search = question.search(&part.state.info, options)?;
    question.parameters.finish()?;

    let mut found = snapshot.search(&search)?;
    let mut io = IoCounts::default();
    let mut tally = Tally::default();
    if only_count {
        found.try_for_each(|line| line.map(|line| tally.add(line)))?;
    }
    part.fill_on(&mut found, |line| {
        let record = match each_hit {
            true => hit_to_json(&line, &mut io)?,
            false => line_to_json(&line, marks.then_some(&search)),
        };
        let record = record.with_meta(&line.document, meta, &mut io);
        tally.add(line);
        record
    })?;
    if search.asks_for_newline() {
        question.hint = Some(
            "the regex asks for a newline, but a match lies within one line unless multiline is on"
                .into(),
        );
    }
    let mut summary = question.summary(tally.hits, io + found.io());
    if each_hit {
        summary = summary.with("lines", tally.lines);
    }
    Ok(part.to_json("hits", summary))
}

#[derive(Default)]
struct Tally {
    hits: u64,
    lines: u64,
    last: Option<Line>,
}

impl Tally {
    fn add(&mut self, line: Line) {
        if line.hit_offset.is_some() {
            let is_same = |last: &Line| {
                last.number == line.number && last.document.name() == line.document.name()
            };
            self.hits += lines::counted_in(&line);
            self.lines += u64::from(!self.last.as_ref().is_some_and(is_same));
            self.last = Some(line);
        }
    }
}

fn line_to_json(line: &Line, marking: Option<&Search>) -> Record {
    let mut record = records::line(line);
    if (line.text.len() as u64) < line.end - line.offset || marking.is_some() {
        record = with_extent(record, line);
    }
    marking.into_iter().fold(record, |record, search| {
        let marks = line.matches(search).map(|it| vec![it.start, it.end]);
        record.with("marks", Vec::from_iter(marks))
    })
}

/// For a line whose text is one match. The record has an excerpt in its place, with that marked.
fn hit_to_json(line: &Line, io: &mut IoCounts) -> sufdex::Result<Record> {
    let hit = line.text_offset..line.text_offset + line.text.len() as u64;
    let shown = EXCERPT.range(&line.document, &hit, line.offset..line.end, io)?;
    let mut excerpt = line.clone();
    excerpt.text = excerpt::read(&line.document, shown.clone(), None, io)?
        .spelled()
        .into();
    excerpt.text_offset = shown.start;
    let mark = vec![hit.start - shown.start, hit.end - shown.start];
    Ok(with_extent(records::line(&excerpt), &excerpt)
        .with("column", hit.start - line.offset + 1)
        .with("marks", vec![mark]))
}

fn with_extent(record: Record, line: &Line) -> Record {
    record
        .with("text_offset", line.text_offset)
        .with("line_bytes", line.end - line.offset)
}
