//! The arguments that say what `search` and `explain` look for.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use globset::{GlobBuilder, GlobSet, GlobSetBuilder};
use sufdex::{Index, Search, SearchOptions};

use crate::failure::{Failure, Result};
use crate::patterns;

#[derive(clap::Args)]
pub struct Matching {
    /// What to look for. Put `--` before a pattern that starts with a dash
    #[arg(
        required_unless_present = "expressions",
        conflicts_with = "expressions"
    )]
    pattern: Option<OsString>,

    /// A pattern, which may start with a dash. With several, a line may match any
    #[arg(
        short,
        long = "regexp",
        value_name = "PATTERN",
        allow_hyphen_values = true
    )]
    expressions: Vec<OsString>,

    /// Patterns are regular expressions, in ripgrep's syntax
    #[arg(
        short = 'E',
        long,
        overrides_with = "fixed_strings",
        conflicts_with = "hex"
    )]
    extended_regexp: bool,

    /// Patterns are plain bytes (the default)
    #[arg(short = 'F', long)]
    fixed_strings: bool,

    /// Patterns are hexadecimal, two digits a byte
    #[arg(long)]
    hex: bool,

    /// Match in any letter case
    #[arg(short, long)]
    ignore_case: bool,

    /// Match only whole words
    #[arg(short, long)]
    word_regexp: bool,

    /// Keep the documents that also have PATTERN
    #[arg(
        long,
        value_name = "PATTERN",
        allow_hyphen_values = true,
        help_heading = "Documents"
    )]
    and: Vec<OsString>,

    /// Keep the documents that lack PATTERN
    #[arg(
        long,
        value_name = "PATTERN",
        allow_hyphen_values = true,
        help_heading = "Documents"
    )]
    not: Vec<OsString>,

    /// Keep the documents whose name, or a folder in it, matches GLOB, such as '*.rs' or 'src/**'
    #[arg(long, value_name = "GLOB", help_heading = "Documents")]
    include: Vec<String>,

    /// Leave out the documents whose name, or a folder in it, matches GLOB
    #[arg(long, value_name = "GLOB", help_heading = "Documents")]
    exclude: Vec<String>,
}

impl Matching {
    fn patterns(&self) -> Result<Vec<Vec<u8>>> {
        self.decode(self.pattern.iter().chain(&self.expressions))
    }

    fn decode<'a>(&self, texts: impl IntoIterator<Item = &'a OsString>) -> Result<Vec<Vec<u8>>> {
        texts
            .into_iter()
            .map(|text| patterns::from_argument(text, self.hex))
            .collect()
    }

    /// The one pattern, if there is nothing else that only a search understands.
    pub fn plain_pattern(&self) -> Result<Option<Vec<u8>>> {
        let is_plain = !(self.extended_regexp || self.ignore_case || self.word_regexp)
            && self.expressions.len() <= 1
            && self.and.len() + self.not.len() + self.include.len() + self.exclude.len() == 0;
        Ok(self.patterns()?.pop().filter(|_| is_plain))
    }

    /// Plain patterns find what the index has as hits, and regexes find every match.
    pub fn search(&self, index: &Index, options: SearchOptions) -> Result<Search> {
        let options = options
            .regex(self.extended_regexp)
            .ignore_case(self.ignore_case);
        let options = options
            .whole_words(self.word_regexp)
            .word_starts(index.info().word_starts && !self.extended_regexp);
        let options = self
            .decode(&self.and)?
            .iter()
            .fold(options, SearchOptions::and);
        let mut options = self
            .decode(&self.not)?
            .iter()
            .fold(options, SearchOptions::not);
        if !self.include.is_empty() || !self.exclude.is_empty() {
            let (included, excluded) = (glob_set(&self.include)?, glob_set(&self.exclude)?);
            options = options.name_filter(move |name| {
                let name = OsStr::from_bytes(name);
                (included.is_empty() || included.is_match(name)) && !excluded.is_match(name)
            });
        }
        Ok(options.build(self.patterns()?)?)
    }
}

/// A glob may start and end at any slash of a name.
fn glob_set(globs: &[String]) -> Result<GlobSet> {
    let mut set = GlobSetBuilder::new();
    for glob in globs {
        let start = if glob.starts_with('/') { "" } else { "**/" };
        for end in ["", "/**"] {
            let whole = format!(
                "{start}{}{end}",
                glob.trim_start_matches("./").trim_end_matches('/')
            );
            let built = GlobBuilder::new(&whole).literal_separator(true).build();
            set.add(built.map_err(|error| {
                Failure::Message(format!("invalid glob '{glob}': {}", error.kind()))
            })?);
        }
    }
    set.build()
        .map_err(|error| Failure::Message(error.to_string()))
}
