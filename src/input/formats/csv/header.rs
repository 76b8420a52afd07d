//! Finding the header and the separator, by the name of the text field.

use super::cells::read_row;
use crate::parse::{Cursor, Parsed, malformed};

const SEPARATORS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// So many lines may stand above the header.
const MOST_TITLE_LINES: usize = 20;
const MOST_SHOWN: usize = 30;

pub struct Header {
    /// A table of one column has LF here.
    pub separator: u8,
    pub names: Vec<String>,
    /// As it is in the file, without its line ending.
    pub line: Vec<u8>,
}

fn filled(names: &[String]) -> usize {
    names.iter().filter(|it| !it.is_empty()).count()
}

/// The cells of the row that `bytes` start with, or none if it is malformed.
fn names_in(bytes: &[u8], separator: u8) -> Vec<String> {
    let mut cells: Vec<Vec<u8>> = Vec::new();
    let read = read_row(
        &mut Cursor::new(Box::new(bytes)),
        separator,
        |column, piece| {
            cells.resize(column + 1, Vec::new());
            cells[column].extend_from_slice(piece);
            Ok(())
        },
    );
    let names = cells.iter().filter(|_| read.is_ok());
    names
        .map(|it| String::from_utf8_lossy(it).trim().to_owned())
        .collect()
}

fn has_name(names: &[String], field: &str) -> bool {
    names
        .iter()
        .any(|it| it.to_lowercase() == field.to_lowercase())
}

impl Header {
    /// Moves past the first row that has `field`. A row above it is a title only if it has fewer
    /// cells, or an empty row below it. Otherwise a value could pass for the header.
    pub fn find(text: &mut Cursor, field: &str) -> Parsed<Self> {
        let (mut widest, mut line_of_widest, mut above) = (Vec::new(), text.line, 0);
        for _ in 0..=MOST_TITLE_LINES {
            text.start_line()?;
            let line = text.peek_line(0)?.trim_ascii_end().to_vec();
            if line.contains(&0) {
                return malformed(
                    "the header has a zero byte, as in UTF-16 whose encoding was not named",
                );
            }
            let ahead = text.ahead(0)?;
            let rows = SEPARATORS.map(|separator| (separator, names_in(ahead, separator)));
            let mut fitting = Vec::from_iter(
                rows.iter()
                    .filter(|it| has_name(&it.1, field) && filled(&it.1) > above),
            );
            if fitting.iter().any(|it| it.1.len() > 1) {
                fitting.retain(|it| it.1.len() > 1);
            }
            match fitting[..] {
                [(one, names), (other, _), ..] if names.len() > 1 => {
                    let [one, other] = [one, other].map(|it| char::from(*it));
                    return malformed(format!(
                        "the header has the column {field:?} whether {one:?} or {other:?} separates its cells"
                    ));
                }
                [(separator, names), ..] => {
                    let separator = if names.len() > 1 { *separator } else { b'\n' };
                    read_row(text, separator, |_, _| Ok(()))?;
                    text.end_line()?;
                    return Ok(Self {
                        separator,
                        names: names.clone(),
                        line,
                    });
                }
                [] => {}
            }
            let names = rows
                .into_iter()
                .map(|it| it.1)
                .max_by_key(|it| filled(it))
                .unwrap_or_default();
            above = if is_empty(&line) {
                0
            } else {
                above.max(filled(&names))
            };
            if !is_empty(&line) && filled(&names) > filled(&widest) {
                (widest, line_of_widest) = (names, text.line);
            }
            text.skip_line()?;
        }
        text.line = line_of_widest;
        malformed(lack_of(field, &widest))
    }

    /// The column of this name. One in other letter case serves if it is the only one.
    pub fn column(&self, field: &str) -> Parsed<Option<usize>> {
        let having = |is_it: &dyn Fn(&String) -> bool| {
            Vec::from_iter((0..self.names.len()).filter(|&it| is_it(&self.names[it])))
        };
        let mut columns = having(&|it| it == field);
        if columns.is_empty() {
            columns = having(&|it| it.to_lowercase() == field.to_lowercase());
        }
        match columns[..] {
            [one, other, ..] => malformed(format!(
                "the columns {} and {}, {:?} and {:?}, could both be the field {field:?}",
                one + 1,
                other + 1,
                self.names[one],
                self.names[other]
            )),
            _ => Ok(columns.pop()),
        }
    }

    pub fn needed_column(&self, field: &str) -> Parsed<usize> {
        self.column(field)?
            .map_or_else(|| malformed(lack_of(field, &self.names)), Ok)
    }
}

pub fn has_separators(line: &[u8]) -> bool {
    line.iter().any(|it| SEPARATORS.contains(it))
}

/// A spreadsheet saves an empty row with its separators.
pub fn is_empty(line: &[u8]) -> bool {
    line.iter()
        .all(|it| SEPARATORS.contains(it) || it.is_ascii_whitespace())
}

fn lack_of(field: &str, names: &[String]) -> String {
    let shown = names
        .iter()
        .take(MOST_SHOWN)
        .map(|it| format!("{:?}", String::from_iter(it.chars().take(MOST_SHOWN))));
    let shown = Vec::from_iter(shown).join(", ");
    match names.len() {
        0 => format!("the table has no column {field:?}, nor any other"),
        1..=MOST_SHOWN => format!("the table has no column {field:?}, only {shown}"),
        _ => format!("the table has no column {field:?}, only {shown}, ..."),
    }
}
