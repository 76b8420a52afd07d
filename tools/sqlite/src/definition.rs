//! The arguments of `CREATE VIRTUAL TABLE`.

use std::path::PathBuf;

use sufdex::{Folding, Layout, Options};

use crate::error::{Error, Result};
use crate::sqlite::quoted;

/// Each has buffers of its own while a part is written.
const MOST_INDEXED_COLUMNS: usize = 32;
pub const LARGEST_PART_BYTES: u64 = 1 << 30;
const OPTIONS: &str = "fold, layout, content, content_rowid, pending, memory, pool and threads";

pub struct Column {
    pub name: String,
    pub is_indexed: bool,
}

/// The table whose rows are indexed, if that is another.
pub struct Content {
    pub table: String,
    pub rowid: String,
}

pub struct Definition {
    pub columns: Vec<Column>,
    /// The numbers of the indexed ones. There is at least one.
    pub indexed: Vec<usize>,
    pub folding: Folding,
    pub content: Option<Content>,
    /// Pending rows become a part when they weigh this much.
    pub pending_bytes: u64,
    pub temp_folder: PathBuf,
    pub options: Options,
}

impl Definition {
    pub fn parse(arguments: &[String]) -> Result<Self> {
        let mut definition = Self {
            columns: Vec::new(),
            indexed: Vec::new(),
            folding: Folding::NONE,
            content: None,
            pending_bytes: 256 << 10,
            temp_folder: std::env::var_os("SQLITE_TMPDIR")
                .filter(|it| !it.is_empty())
                .map_or_else(std::env::temp_dir, PathBuf::from),
            options: Options::new()
                .layout(Layout::tiny())
                .memory_bytes(256 << 20)
                .segment_bytes(LARGEST_PART_BYTES),
        };
        let mut given = Vec::<(String, String)>::new();
        for argument in arguments {
            let words = words_of(argument);
            let follows_fold = given.last().is_some_and(|it| it.0 == "fold");
            match &Vec::from_iter(words.iter().map(String::as_str))[..] {
                [name, "=", value] => given.push((name.to_ascii_lowercase(), (*value).into())),
                [name] if follows_fold && name.parse::<Folding>().is_ok() => {
                    return Err(Error::invalid(format!(
                        "several foldings go in quotes, as in fold='case,{name}'"
                    )));
                }
                [name] => definition.add_column(name, true)?,
                [name, word] if word.eq_ignore_ascii_case("unindexed") => {
                    definition.add_column(name, false)?
                }
                _ => {
                    return Err(Error::invalid(format!(
                        "expected a column's name, perhaps with UNINDEXED, or an option as in fold='case', not {argument:?}"
                    )));
                }
            }
        }
        // This puts `content` before `content_rowid`.
        given.sort();
        if let Some(twice) = given.windows(2).find(|it| it[0].0 == it[1].0) {
            return Err(Error::invalid(format!(
                "the option {} is given twice",
                twice[0].0
            )));
        }
        given
            .into_iter()
            .try_for_each(|(name, value)| definition.set(&name, value))?;
        if !(1..=MOST_INDEXED_COLUMNS).contains(&definition.indexed.len()) {
            return Err(Error::invalid(format!(
                "a sufdex table has from 1 to {MOST_INDEXED_COLUMNS} indexed columns"
            )));
        }
        definition.options = definition
            .options
            .fold(definition.folding)
            .fresh_limit(definition.pending_bytes)
            .temp_folder(&definition.temp_folder);
        Ok(definition)
    }

    fn add_column(&mut self, name: &str, is_indexed: bool) -> Result<()> {
        if name.eq_ignore_ascii_case("rowid") {
            return Err(Error::invalid(
                "no column may be called rowid; each row has one already",
            ));
        }
        self.indexed
            .extend(is_indexed.then_some(self.columns.len()));
        self.columns.push(Column {
            name: name.into(),
            is_indexed,
        });
        Ok(())
    }

    fn set(&mut self, name: &str, value: String) -> Result<()> {
        let options = self.options.clone();
        match name {
            "fold" => self.folding = value.parse()?,
            "layout" => self.options = options.layout(value.parse()?),
            "memory" => self.options = options.memory_bytes(size(name, &value)?),
            "pool" => self.options = options.pool_bytes(size(name, &value)?),
            "threads" => self.options = options.threads(size(name, &value)? as usize),
            "pending" => self.pending_bytes = size(name, &value)?,
            "content" if value.is_empty() => {
                return Err(Error::invalid(
                    "content must name a table; leave it out, since the index has the text anyway",
                ));
            }
            "content" => {
                self.content = Some(Content {
                    table: value,
                    rowid: "rowid".into(),
                })
            }
            "content_rowid" => {
                let content = self.content.as_mut();
                content
                    .ok_or_else(|| Error::invalid("content_rowid needs content"))?
                    .rowid = value;
            }
            _ => {
                return Err(Error::invalid(format!(
                    "there is no option {name}; there are {OPTIONS}"
                )));
            }
        }
        Ok(())
    }

    /// The columns' names as SQL has them, each after this prefix.
    pub fn listed(&self, prefix: &str) -> String {
        Vec::from_iter(
            self.columns
                .iter()
                .map(|it| format!("{prefix}{}", quoted(&it.name))),
        )
        .join(", ")
    }

    /// All that the stored rows depend on, as `iiu case`: whether each column is indexed, and the folding.
    pub fn shape(&self) -> String {
        let columns = self
            .columns
            .iter()
            .map(|it| if it.is_indexed { 'i' } else { 'u' });
        format!("{} {}", String::from_iter(columns), self.folding)
    }
}

fn size(name: &str, text: &str) -> Result<u64> {
    let units = [('K', 10), ('M', 20), ('G', 30)].into_iter();
    let mut with_unit = units.filter_map(|(unit, shift)| {
        Some((text.strip_suffix([unit, unit.to_ascii_lowercase()])?, shift))
    });
    let (digits, shift) = with_unit.next().unwrap_or((text, 0));
    let number = digits
        .parse::<u64>()
        .ok()
        .and_then(|it| it.checked_mul(1 << shift));
    number.ok_or_else(|| {
        Error::invalid(format!(
            "{name} must be a number, perhaps with K, M or G, not {text:?}"
        ))
    })
}

/// The words and equals signs of an argument, without their quotes. SQLite has seen that those are closed.
fn words_of(argument: &str) -> Vec<String> {
    let (mut words, mut rest) = (Vec::new(), argument.trim());
    while let Some(first) = rest.chars().next() {
        let mut word = String::new();
        if let Some(comment) = rest
            .strip_prefix("--")
            .map(|it| (it, "\n"))
            .or(rest.strip_prefix("/*").map(|it| (it, "*/")))
        {
            rest = comment
                .0
                .split_once(comment.1)
                .map_or("", |it| it.1)
                .trim_start();
            continue;
        } else if "'\"`[".contains(first) {
            let quote = if first == '[' { ']' } else { first };
            loop {
                let (piece, after) = rest[1..].split_once(quote).unwrap_or((&rest[1..], ""));
                word += piece;
                rest = after;
                if !rest.starts_with(quote) {
                    break;
                }
                word.push(quote);
            }
        } else {
            let end = rest
                .find(|it: char| it == '=' || it.is_ascii_whitespace())
                .unwrap_or(rest.len())
                .max(1);
            (word, rest) = (rest[..end].into(), &rest[end..]);
        }
        words.push(word);
        rest = rest.trim_start();
    }
    words
}
