//! Patterns from arguments or from a file.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::failure::{Failure, Result};

#[derive(clap::Args)]
pub struct Patterns {
    /// What to look for. Put `--` before a pattern that starts with a dash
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

    /// Reads them all first, so that a bad one is refused before any answer is printed.
    pub fn read(&self) -> Result<Vec<Vec<u8>>> {
        match &self.file {
            Some(path) => from_file(path, self.hex),
            None => (self.given.iter().map(|text| from_argument(text, self.hex))).collect(),
        }
    }

    /// As [`Self::read`], for patterns that have a syntax.
    pub fn read_as<P>(&self, parse: impl Fn(Vec<u8>) -> sufdex::Result<P>) -> Result<Vec<P>> {
        let parse = |(pattern, number)| {
            parse(pattern).map_err(|error| match &self.file {
                Some(path) => Failure::Message(format!("{}:{number}: {error}", path.display())),
                None => error.into(),
            })
        };
        self.read()?.into_iter().zip(1_u64..).map(parse).collect()
    }
}

pub fn from_argument(text: &OsStr, hex: bool) -> Result<Vec<u8>> {
    decode(text.as_bytes(), hex).map_err(Failure::Message)
}

pub fn from_file(path: &Path, hex: bool) -> Result<Vec<Vec<u8>>> {
    let lines = sufdex::input::read_patterns(path)?.into_iter().zip(1_u64..);
    let patterns = lines.map(|(line, number)| {
        decode(&line, hex)
            .map_err(|cause| Failure::Message(format!("{}:{number}: {cause}", path.display())))
    });
    patterns.collect()
}

fn decode(text: &[u8], hex: bool) -> std::result::Result<Vec<u8>, String> {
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
