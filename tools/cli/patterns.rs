//! Patterns from arguments or from a file.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::fmt::Display;
use std::path::{Path, PathBuf};

use sufdex::{Folding, Index, Symbols, TokenWidth};

use crate::failure::{Failure, Result};

#[derive(Clone, PartialEq)]
pub enum Pattern {
    Bytes(Vec<u8>),
    Tokens(Vec<u32>),
}

impl Pattern {
    /// For an index that has these `tokens`, or none. Ids may be written as Python prints a list.
    pub fn parse(bytes: Vec<u8>, tokens: Option<TokenWidth>) -> std::result::Result<Self, String> {
        let Some(width) = tokens else {
            return Ok(Self::Bytes(bytes));
        };
        let text = String::from_utf8_lossy(&bytes);
        let list = text
            .trim()
            .strip_prefix('[')
            .and_then(|it| it.strip_suffix(']'));
        let id = |id: &str| {
            let fits = |&it: &u32| u64::from(it) >> (8 * width.bytes()) == 0;
            id.parse().ok().filter(fits).ok_or_else(|| {
                format!("this index holds tokens, so a pattern is ids of {width} with commas between them, unlike {id:?}")
            })
        };
        let ids = list.unwrap_or(&text).split(',').map(str::trim).map(id);
        ids.collect::<std::result::Result<_, _>>().map(Self::Tokens)
    }

    /// A text that has been read as an index stores it.
    pub fn stored(bytes: &[u8], tokens: Option<TokenWidth>) -> Self {
        tokens.map_or_else(
            || Self::Bytes(bytes.to_vec()),
            |it| Self::Tokens(it.decode(bytes)),
        )
    }

    pub fn symbols(&self) -> Symbols<'_> {
        match self {
            Self::Bytes(bytes) => Symbols::Bytes(bytes),
            Self::Tokens(ids) => Symbols::Tokens(ids),
        }
    }

    /// Its length as an index with this `folding` compares it.
    pub fn compared_len(&self, folding: Folding) -> usize {
        match self {
            Self::Bytes(bytes) if folding != Folding::NONE => folding.apply(bytes).len(),
            _ => self.symbols().len(),
        }
    }

    pub fn bytes(&self) -> Option<&[u8]> {
        match self {
            Self::Bytes(bytes) => Some(bytes),
            Self::Tokens(_) => None,
        }
    }

    /// As a user would write it.
    pub fn spelled(&self) -> Cow<'_, [u8]> {
        match self {
            Self::Bytes(bytes) => bytes.into(),
            Self::Tokens(ids) => Vec::from_iter(ids.iter().map(u32::to_string))
                .join(",")
                .into_bytes()
                .into(),
        }
    }
}

#[derive(clap::Args)]
pub struct Patterns {
    /// What to look for, which for tokens is ids such as 464,3290. Put `--` before a pattern that starts with a dash
    #[arg(value_name = "PATTERN", required_unless_present = "file")]
    given: Vec<OsString>,

    /// Read the patterns from FILE, one a line, or from standard input for `-`
    #[arg(
        long = "patterns",
        id = "file",
        value_name = "FILE",
        conflicts_with = "given"
    )]
    file: Option<PathBuf>,

    /// Patterns are hexadecimal, two digits a byte
    #[arg(long)]
    hex: bool,
}

impl Patterns {
    #[cfg(feature = "matchers")]
    pub fn are_on_standard_input(&self) -> bool {
        self.file.as_deref() == Some(Path::new("-"))
    }

    /// Whether they are known to be too few to pay for pinning.
    pub fn are_few(&self) -> bool {
        self.file.is_none() && self.given.len() <= 16
    }

    /// Reads them all first, so that a bad one is refused before any answer is printed.
    pub fn read(&self) -> Result<Vec<Vec<u8>>> {
        match &self.file {
            Some(path) => from_file(path, self.hex),
            None => (self.given.iter().map(|text| from_argument(text, self.hex))).collect(),
        }
    }

    /// As [`Self::read`], as bytes or as ids, whichever `index` takes.
    pub fn read_for(&self, index: &Index) -> Result<Vec<Pattern>> {
        let tokens = index.kind().tokens();
        if tokens.is_some() && self.hex {
            return Err(Failure::Message(
                "this index holds tokens, so patterns are ids, without --hex".into(),
            ));
        }
        self.read_as(|bytes| Pattern::parse(bytes, tokens))
    }

    /// As [`Self::read`], for patterns that have a syntax.
    pub fn read_as<P, E: Display>(
        &self,
        parse: impl Fn(Vec<u8>) -> std::result::Result<P, E>,
    ) -> Result<Vec<P>> {
        let parse = |(pattern, number)| {
            parse(pattern).map_err(|error| match &self.file {
                Some(path) => Failure::Message(format!("{}:{number}: {error}", path.display())),
                None => Failure::Message(error.to_string()),
            })
        };
        self.read()?.into_iter().zip(1_u64..).map(parse).collect()
    }
}

pub fn from_argument(text: &OsStr, hex: bool) -> Result<Vec<u8>> {
    decode(text.as_encoded_bytes(), hex).map_err(Failure::Message)
}

pub fn from_file(path: &Path, hex: bool) -> Result<Vec<Vec<u8>>> {
    let lines = sufdex::input::read_patterns(path)?.into_iter().zip(1_u64..);
    let patterns = lines.map(|(line, number)| {
        decode(&line, hex)
            .map_err(|cause| Failure::Message(format!("{}:{number}: {cause}", path.display())))
    });
    patterns.collect()
}

pub fn decode(text: &[u8], hex: bool) -> std::result::Result<Vec<u8>, String> {
    let pattern = if hex { from_hex(text)? } else { text.to_vec() };
    if pattern.is_empty() {
        return Err(sufdex::Error::EmptyPattern.to_string());
    }
    Ok(pattern)
}

/// White space may stand between digits.
fn from_hex(text: &[u8]) -> std::result::Result<Vec<u8>, String> {
    let mut digits = Vec::new();
    for byte in text.iter().filter(|byte| !byte.is_ascii_whitespace()) {
        let digit = char::from(*byte).to_digit(16).ok_or_else(|| {
            format!(
                "'{}' in the pattern is not a hexadecimal digit",
                byte.escape_ascii()
            )
        })?;
        digits.push(digit as u8);
    }
    let (pairs, []) = digits.as_chunks() else {
        return Err("the pattern has an odd number of hexadecimal digits".into());
    };
    Ok(pairs.iter().map(|[high, low]| high << 4 | low).collect())
}
