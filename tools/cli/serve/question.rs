//! One request's parameters, read as the library's patterns and options.

use std::time::Instant;

use axum::body::Bytes;
use sufdex::input::PathFilter;
use sufdex::{Info, IoCounts, Search, SearchOptions, Snapshot, Sort};

use super::follower::{Follower, State};
use super::parameters::{Parameters, decode};
use super::refusal::{Refusal, Result};
use crate::filtering::{self, Filtering, Sorting};
use crate::loosening::{Finding, Loosening};
use crate::matching;
use crate::output::json::Record;
use crate::output::summary::Summary;
use crate::patterns::Pattern;

pub struct Question<'a> {
    pub follower: &'a Follower,
    pub parameters: Parameters,
    pub body: Option<Bytes>,
    pub start: Instant,
    /// What choosing its documents has read.
    io: IoCounts,
    /// Why hits may be missing.
    pub hint: Option<String>,
}

impl<'a> Question<'a> {
    pub fn new(
        follower: &'a Follower,
        parameters: Parameters,
        body: Option<Bytes>,
        start: Instant,
    ) -> Self {
        Self {
            follower,
            parameters,
            body,
            start,
            io: IoCounts::default(),
            hint: None,
        }
    }

    pub fn summary(&self, count: u64, io: IoCounts) -> Record {
        let summary = Summary {
            count,
            io: io + self.io,
            time: self.start.elapsed(),
        };
        self.hint.iter().fold(summary.to_json(), |record, hint| {
            record.with("hint", &hint[..])
        })
    }

    /// The documents that `where` keeps.
    pub fn snapshot(&mut self, state: &State) -> Result<Snapshot> {
        let filtering = Filtering {
            conditions: self.parameters.texts("where")?,
        };
        let chosen = state.snapshot.filter(&filtering.filter())?;
        self.io += chosen.io;
        self.hint = filtering::doubt_about(&state.info, filtering.fields()).or(self.hint.take());
        Ok(chosen.value)
    }

    /// A parameter that names a field.
    pub fn field(&mut self, key: &str, info: &Info) -> Result<Option<String>> {
        let name = self
            .parameters
            .optional(key)?
            .map(|it| String::from_utf8_lossy(&it).into_owned());
        self.hint = filtering::doubt_about(info, name.as_deref()).or(self.hint.take());
        Ok(name)
    }

    pub fn sort(&mut self, info: &Info) -> Result<Sort> {
        let sorting = Sorting {
            sort: self.field("sort", info)?,
            sortr: self.field("sortr", info)?,
            reverse: self.parameters.flag("reverse")?,
            ..Sorting::default()
        };
        if sorting.sort.iter().chain(&sorting.sortr).count() + usize::from(sorting.reverse) > 1 {
            return Err(Refusal::bad_request(
                "give only one of sort, sortr and reverse",
            ));
        }
        Ok(sorting.sort())
    }

    /// The body, or else `q`.
    pub fn pattern(&mut self, info: &Info) -> Result<Pattern> {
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

pub fn finding(given: &mut Parameters) -> Result<Finding> {
    Ok(Finding {
        loosening: loosening(given)?,
        ignore_case: given.flag("ignore_case")?,
        whole_words: given.flag("whole_words")?,
    })
}

/// Whether a count with these parameters has to list its hits.
pub fn lists_to_count(given: &Parameters) -> bool {
    let mut given = given.clone();
    ["where", "by"].iter().any(|it| !given.all(it).is_empty())
        || given.peek_flag("documents")
        || finding(&mut given).is_ok_and(|it| !it.is_plain())
}

pub fn parse(text: &[u8], hex: bool, info: &Info) -> Result<Pattern> {
    if hex && info.tokens.is_some() {
        return Err(Refusal::bad_request(
            "this index holds tokens, so patterns are ids, without hex",
        ));
    }
    Pattern::parse(decode(text, hex)?, info.tokens).map_err(Refusal::bad_request)
}
