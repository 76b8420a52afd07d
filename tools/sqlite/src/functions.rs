//! The functions of SQL that the extension adds.

use std::cell::Cell;
use std::ffi::CStr;
use std::ops::RangeInclusive;
use std::rc::Rc;

use sufdex::Folding;

use crate::error::{Error, Result};
use crate::query::{Operator, Pattern, Patterns, Tagged};
use crate::snippet::{Style, snippet};
use crate::sqlite::Value;

const USUAL_CHARACTERS: usize = 64;
/// Of arguments, as SQLite says that.
const ANY_NUMBER: i32 = -1;

/// What the tables and the functions of one connection share.
#[derive(Default)]
pub struct Connection {
    pub patterns: Patterns,
    pub open_cursors: Cell<usize>,
    /// All that it has read, what that was when the last query began, and when it ended.
    pub pages_read: Rc<Cell<u64>>,
    pub pages_of_last_query: Cell<(u64, u64)>,
}

/// It gets numbers as text, and no NULL.
pub struct Function {
    pub name: &'static CStr,
    pub arguments: RangeInclusive<i32>,
    pub is_deterministic: bool,
    pub call: fn(&Connection, &[Value]) -> Result<Value>,
}

pub static FUNCTIONS: [Function; 8] = [
    Function {
        name: c"regexp",
        arguments: 2..=2,
        is_deterministic: true,
        call: |connection, arguments| {
            matches(connection, Operator::Regexp, Folding::NONE, arguments)
        },
    },
    Function {
        name: c"sufdex_fuzzy",
        arguments: 2..=2,
        is_deterministic: true,
        call: fuzzy,
    },
    Function {
        name: c"sufdex_any",
        arguments: ANY_NUMBER..=ANY_NUMBER,
        is_deterministic: true,
        call: any,
    },
    Function {
        name: c"sufdex_regex",
        arguments: 1..=1,
        is_deterministic: true,
        call: regex,
    },
    Function {
        name: c"sufdex_hits",
        arguments: 3..=3,
        is_deterministic: true,
        call: hits,
    },
    Function {
        name: c"sufdex_snippet",
        arguments: 3..=6,
        is_deterministic: true,
        call: plain_snippet,
    },
    Function {
        name: c"sufdex_html",
        arguments: 3..=4,
        is_deterministic: true,
        call: html_snippet,
    },
    Function {
        name: c"sufdex_pages_read",
        arguments: 0..=0,
        is_deterministic: false,
        call: pages_read,
    },
];

fn number<T: std::str::FromStr>(value: &Value, meaning: &str) -> Result<T> {
    let text = String::from_utf8_lossy(value.bytes());
    text.parse()
        .map_err(|_| Error::invalid(format!("{text:?} is no number of {meaning}")))
}

fn fuzzy(_: &Connection, arguments: &[Value]) -> Result<Value> {
    Ok(Tagged::Fuzzy(number(&arguments[1], "errors")?, arguments[0].bytes()).value())
}

fn any(_: &Connection, arguments: &[Value]) -> Result<Value> {
    match arguments {
        [] => Err(Error::invalid("sufdex_any takes one pattern or more")),
        _ => Ok(Tagged::Any(arguments.into()).value()),
    }
}

fn regex(_: &Connection, arguments: &[Value]) -> Result<Value> {
    Ok(Tagged::Regex(arguments[0].bytes()).value())
}

/// Of the arguments `table, text, pattern`.
fn pattern_in(connection: &Connection, arguments: &[Value]) -> Result<Rc<Pattern>> {
    let Some(Tagged::Table(folding)) = Tagged::of(&arguments[0]) else {
        return Err(Error::invalid(
            "the first argument must be the name of a sufdex table, without quotes",
        ));
    };
    connection
        .patterns
        .get(Operator::Match, folding, arguments[2].clone())
}

fn hits(connection: &Connection, arguments: &[Value]) -> Result<Value> {
    Ok((pattern_in(connection, arguments)?
        .matches_in(arguments[1].bytes())
        .count() as i64)
        .into())
}

fn styled_snippet(connection: &Connection, arguments: &[Value], style: &Style) -> Result<Value> {
    let characters = arguments
        .get(3)
        .map_or(Ok(USUAL_CHARACTERS), |it| number(it, "characters"))?;
    let (pattern, text) = (pattern_in(connection, arguments)?, arguments[1].bytes());
    Ok(Value::Text(
        snippet(text, pattern.matches_in(text), characters, style).into(),
    ))
}

fn plain_snippet(connection: &Connection, arguments: &[Value]) -> Result<Value> {
    let mark = |number: usize| {
        arguments
            .get(number)
            .map(|it| String::from_utf8_lossy(it.bytes()))
    };
    let (open, close) = (mark(4), mark(5).or_else(|| mark(4)));
    let style = Style {
        open: open.as_deref().unwrap_or("["),
        close: close.as_deref().unwrap_or("]"),
        is_html: false,
    };
    styled_snippet(connection, arguments, &style)
}

fn html_snippet(connection: &Connection, arguments: &[Value]) -> Result<Value> {
    styled_snippet(
        connection,
        arguments,
        &Style {
            open: "<mark>",
            close: "</mark>",
            is_html: true,
        },
    )
}

fn pages_read(connection: &Connection, _: &[Value]) -> Result<Value> {
    let (start, end) = connection.pages_of_last_query.get();
    let end = if connection.open_cursors.get() > 0 {
        connection.pages_read.get()
    } else {
        end
    };
    Ok(((end - start) as i64).into())
}

/// MATCH or REGEXP where the index cannot take it, as under NOT. The arguments are the pattern and the text.
pub fn matches(
    connection: &Connection,
    operator: Operator,
    folding: Folding,
    arguments: &[Value],
) -> Result<Value> {
    if let Some(Tagged::Table(_)) = Tagged::of(&arguments[1]) {
        return Err(Error::invalid(
            "here, the table's name cannot stand for its columns; match each of them, or use sufdex_any",
        ));
    }
    let pattern = connection
        .patterns
        .get(operator, folding, arguments[0].clone())?;
    Ok(i64::from(pattern.is_in(arguments[1].bytes())).into())
}

impl Connection {
    pub fn open_cursor(&self) {
        if self.open_cursors.replace(self.open_cursors.get() + 1) == 0 {
            self.pages_of_last_query
                .set((self.pages_read.get(), self.pages_read.get()));
        }
    }

    pub fn close_cursor(&self) {
        self.open_cursors.update(|it| it - 1);
        self.pages_of_last_query
            .update(|it| (it.0, self.pages_read.get()));
    }
}
