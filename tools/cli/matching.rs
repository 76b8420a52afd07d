//! The arguments that say what `search` and `explain` look for.

use std::ffi::OsString;
use std::path::PathBuf;

use sufdex::input::PathFilter;
use sufdex::{Index, Info, Search, SearchOptions};

use crate::choosing::Choosing;
use crate::failure::Result;
use crate::loosening::Loosening;
use crate::patterns;

const NEWLINE_HINT: &str =
    "the regex asks for a newline, but a match lies within one line; -U lets it span lines";

#[derive(clap::Args)]
pub struct Matching {
    /// What to look for, unless -e or -f says that. Put `--` before a pattern that starts with a dash
    #[arg(required_unless_present_any = ["expressions", "file"])]
    pattern: Option<OsString>,

    /// Look only in these files and folders, in any spelling
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// A pattern, which may start with a dash. With several, a line may match any
    #[arg(
        short,
        long = "regexp",
        value_name = "PATTERN",
        allow_hyphen_values = true
    )]
    expressions: Vec<OsString>,

    /// Read patterns from FILE, one a line, or from standard input for `-`
    #[arg(short, long, value_name = "FILE")]
    file: Vec<PathBuf>,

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
    #[arg(short, long, overrides_with_all = ["smart_case", "case_sensitive"])]
    ignore_case: bool,

    /// Match in any letter case, unless a pattern has a capital letter
    #[arg(short = 'S', long, overrides_with = "case_sensitive")]
    smart_case: bool,

    /// Match letter case (the default)
    #[arg(long, alias = "no-ignore-case")]
    case_sensitive: bool,

    /// Match only whole words
    #[arg(short, long)]
    word_regexp: bool,

    /// Match only whole lines
    #[arg(short = 'x', long)]
    line_regexp: bool,

    /// Take the lines that do not match
    #[arg(short = 'v', long)]
    pub invert_match: bool,

    /// Lines may end in CRLF, so that `$` matches before the CR
    #[arg(long)]
    pub crlf: bool,

    /// Let matches span lines. In a regex, `.` then matches a newline under (?s)
    #[arg(short = 'U', long)]
    multiline: bool,

    #[command(flatten)]
    pub loosening: Loosening,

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

    #[command(flatten)]
    choosing: Choosing,
}

impl Matching {
    /// The argument that is the pattern. If an option gives patterns, it is a path instead.
    fn argument_as_pattern(&self) -> Option<&OsString> {
        (self.pattern.as_ref()).filter(|_| self.expressions.is_empty() && self.file.is_empty())
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        let first = self
            .pattern
            .iter()
            .filter(|_| self.argument_as_pattern().is_none());
        first.map(PathBuf::from).chain(self.paths.clone()).collect()
    }

    fn patterns(&self) -> Result<Vec<Vec<u8>>> {
        let mut all = self.decode(
            self.argument_as_pattern()
                .into_iter()
                .chain(&self.expressions),
        )?;
        for file in &self.file {
            all.extend(patterns::from_file(file, self.hex)?);
        }
        Ok(all)
    }

    fn decode<'a>(&self, texts: impl IntoIterator<Item = &'a OsString>) -> Result<Vec<Vec<u8>>> {
        texts
            .into_iter()
            .map(|text| patterns::from_argument(text, self.hex))
            .collect()
    }

    /// The one pattern, if there is nothing else that only a search understands.
    pub fn plain_pattern(&self) -> Result<Option<Vec<u8>>> {
        let flags = [
            self.extended_regexp,
            self.ignore_case,
            self.smart_case,
            self.word_regexp,
            self.line_regexp,
            self.invert_match,
            self.multiline,
        ];
        let is_plain = !flags.contains(&true)
            && self.expressions.len() <= 1
            && self.and.len() + self.not.len() + self.file.len() == 0
            && self.choosing.filter(&self.paths()) == PathFilter::new();
        Ok(if is_plain {
            self.patterns()?.pop()
        } else {
            None
        })
    }

    /// Whether a pattern that is plain only by default has what a regex typically has.
    pub fn may_be_meant_as_regex(&self) -> bool {
        const SIGNS: [&str; 12] = [
            ".*", ".+", ".?", "|", "[", "\\b", "\\d", "\\s", "\\w", "\\.", "\\(", "(?",
        ];
        let looks_so = |pattern: &OsString| {
            let text = String::from_utf8_lossy(pattern.as_encoded_bytes());
            text.starts_with('^')
                || text.ends_with('$')
                || SIGNS.iter().any(|sign| text.contains(sign))
        };
        !(self.extended_regexp || self.fixed_strings || self.hex)
            && self
                .argument_as_pattern()
                .into_iter()
                .chain(&self.expressions)
                .any(looks_so)
    }

    pub fn search(&self, index: &Index, options: SearchOptions) -> Result<Search> {
        let mut options = self
            .loosening
            .for_search(options)
            .multiline(self.multiline)
            .ignore_case(self.ignore_case)
            .smart_case(self.smart_case)
            .whole_words(self.word_regexp)
            .whole_lines(self.line_regexp)
            .invert(self.invert_match)
            .crlf(self.crlf)
            .paths(&self.choosing.filter(&self.paths()))?;
        options = self
            .decode(&self.and)?
            .iter()
            .fold(options, SearchOptions::and);
        options = self
            .decode(&self.not)?
            .iter()
            .fold(options, SearchOptions::not);
        let patterns = self.patterns()?;
        if !self.extended_regexp {
            self.loosening.warn_of_iupac(&index.snapshot(), &patterns)?;
        }
        let search = build(options, patterns, self.extended_regexp, &index.info())?;
        if search.asks_for_newline() {
            crate::output::warn(NEWLINE_HINT);
        }
        Ok(search)
    }
}

/// Plain patterns find what the index has as hits, and regexes find every match.
pub fn build(
    options: SearchOptions,
    patterns: Vec<Vec<u8>>,
    is_regex: bool,
    info: &Info,
) -> sufdex::Result<Search> {
    let options = options
        .regex(is_regex)
        .word_starts(info.word_starts && !is_regex);
    options.build(patterns)?.for_index(info)
}
