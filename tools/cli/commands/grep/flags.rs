//! ripgrep's flags, and what they come to. One that is not here is an error.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use sufdex::SearchOptions;

use super::walking::Walking;
use crate::failure::{Failure, Result};
use crate::output::lines::{LineFormat, LongLines};
use crate::output::{ColorChoice, Output};

#[derive(clap::Args)]
pub struct Flags {
    /// A regex, unless -e or -f gives that; and then the files and folders to search [default: this folder]
    #[arg(value_name = "PATTERN [PATH]", required_unless_present_any = ["regexp", "file", "files", "type_list"])]
    arguments: Vec<OsString>,

    /// Sync the index first
    #[arg(long)]
    pub fresh: bool,

    /// Do not read flags from the file that $RIPGREP_CONFIG_PATH names
    #[arg(long)]
    no_config: bool,

    /// Threads for the search [default: one for each core]
    #[arg(short = 'j', long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=1024))]
    pub threads: Option<u16>,

    #[command(flatten)]
    pub matching: Matching,

    #[command(flatten)]
    pub walking: Walking,

    #[command(flatten)]
    pub mode: Mode,

    #[command(flatten)]
    pub printing: Printing,

    /// These ask for what is done anyway, or change no result
    #[arg(long = "no-pcre2", aliases = ["mmap", "no-mmap", "no-stats", "no-pre", "no-encoding", "no-ignore-messages", "no-one-file-system", "messages", "unicode"], hide = true)]
    as_always: bool,

    #[arg(long, value_parser = ["default", "auto"], hide = true)]
    engine: Option<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Matching")]
pub struct Matching {
    /// A pattern, which may start with a dash. With several, a line may match any
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true)]
    regexp: Vec<OsString>,
    /// Read patterns from FILE, one a line
    #[arg(short, long, value_name = "FILE")]
    file: Vec<PathBuf>,
    /// Patterns are plain text
    #[arg(short = 'F', long, overrides_with = "no_fixed_strings")]
    fixed_strings: bool,
    #[arg(long, hide = true)]
    no_fixed_strings: bool,
    /// Match in any letter case
    #[arg(short, long, overrides_with_all = ["smart_case", "case_sensitive"])]
    ignore_case: bool,
    /// Match in any letter case, unless a pattern has a capital letter
    #[arg(short = 'S', long, overrides_with = "case_sensitive")]
    smart_case: bool,
    /// Match letter case (the default)
    #[arg(short = 's', long)]
    case_sensitive: bool,
    /// Match only whole words
    #[arg(short, long, overrides_with = "line_regexp")]
    word_regexp: bool,
    /// Match only whole lines
    #[arg(short = 'x', long)]
    line_regexp: bool,
    /// Take the lines that do not match
    #[arg(short = 'v', long)]
    pub invert_match: bool,
    /// Let matches span lines
    #[arg(short = 'U', long, overrides_with = "no_multiline")]
    multiline: bool,
    #[arg(long, hide = true)]
    no_multiline: bool,
    /// With -U, let `.` match a newline
    #[arg(long)]
    multiline_dotall: bool,
    /// Lines may end in CRLF
    #[arg(long)]
    pub crlf: bool,
    /// Stop reading a file after N matching lines
    #[arg(short, long, value_name = "N")]
    max_count: Option<u64>,
    /// Search binary files as if they were text
    #[arg(short = 'a', long, overrides_with = "binary")]
    pub text: bool,
    /// Say whether binary files match, also in folders
    #[arg(long)]
    pub binary: bool,
    /// Search what is in gzip, zstd, xz and bzip2 files
    #[arg(short = 'z', long, overrides_with = "no_search_zip")]
    pub search_zip: bool,
    #[arg(long, hide = true)]
    no_search_zip: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "In place of lines")]
pub struct Mode {
    /// Print the files that match
    #[arg(short = 'l', long, overrides_with_all = ["files_without_match", "count", "count_matches", "json"])]
    pub files_with_matches: bool,
    /// Print the files that do not match
    #[arg(long, overrides_with_all = ["count", "count_matches", "json"])]
    pub files_without_match: bool,
    /// Print the number of matching lines in each file
    #[arg(short, long, overrides_with_all = ["count_matches", "json"])]
    pub count: bool,
    /// Print the number of matches in each file
    #[arg(long, overrides_with = "json")]
    pub count_matches: bool,
    /// With a count, also print the files that have none
    #[arg(long)]
    pub include_zero: bool,
    /// Print ripgrep's JSON Lines
    #[arg(long)]
    pub json: bool,
    /// Print nothing, and stop at the first match
    #[arg(short, long)]
    pub quiet: bool,
    /// Print the files that would be searched
    #[arg(long)]
    pub files: bool,
    /// Print the types of file, and their globs
    #[arg(long)]
    pub type_list: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum SortKey {
    None,
    Path,
    Modified,
    Accessed,
    Created,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Color {
    Auto,
    #[value(alias = "ansi")]
    Always,
    Never,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Printing {
    /// Print N lines after each match
    #[arg(short = 'A', long, value_name = "N")]
    after_context: Option<u64>,
    /// Print N lines before each match
    #[arg(short = 'B', long, value_name = "N")]
    before_context: Option<u64>,
    /// Print N lines before and after each match
    #[arg(short = 'C', long, value_name = "N")]
    context: Option<u64>,
    /// What stands between lines that do not follow each other
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "--",
        allow_hyphen_values = true,
        overrides_with = "no_context_separator"
    )]
    context_separator: String,
    #[arg(long, hide = true)]
    no_context_separator: bool,
    /// Print only what matches, each on a line
    #[arg(short, long)]
    only_matching: bool,
    /// Print paths (the default, unless one file is searched)
    #[arg(short = 'H', long, overrides_with = "no_filename")]
    with_filename: bool,
    /// Print no paths
    #[arg(short = 'I', long)]
    no_filename: bool,
    /// Print line numbers (the default on a terminal)
    #[arg(short = 'n', long, overrides_with = "no_line_number")]
    line_number: bool,
    /// Print no line numbers
    #[arg(short = 'N', long)]
    pub no_line_number: bool,
    /// Print the column of each line's first match
    #[arg(long, overrides_with = "no_column")]
    column: bool,
    #[arg(long, hide = true)]
    no_column: bool,
    /// Print the offset of each line in its file
    #[arg(short, long)]
    byte_offset: bool,
    /// Print a line once for each match, with its path, line and column
    #[arg(long)]
    vimgrep: bool,
    /// Print each path once, above its lines (the default on a terminal)
    #[arg(long, overrides_with = "no_heading")]
    heading: bool,
    /// Print the path on each line
    #[arg(long)]
    no_heading: bool,
    /// Print as for a terminal
    #[arg(short, long)]
    pretty: bool,
    /// When to colour the output [default: auto]
    #[arg(long, value_name = "WHEN")]
    color: Option<Color>,
    /// End each path with a zero byte
    #[arg(short = '0', long)]
    null: bool,
    /// Print this in place of each slash of a path
    #[arg(long, value_name = "CHARACTER")]
    pub path_separator: Option<char>,
    /// Leave out the text of lines that have more than N bytes
    #[arg(short = 'M', long, value_name = "N")]
    max_columns: Option<usize>,
    /// Print the start of such lines
    #[arg(long, overrides_with = "no_max_columns_preview")]
    max_columns_preview: bool,
    #[arg(long, hide = true)]
    no_max_columns_preview: bool,
    /// Leave out white space at the start of lines
    #[arg(long, overrides_with = "no_trim")]
    pub trim: bool,
    #[arg(long, hide = true)]
    no_trim: bool,
    /// Sort the files, which holds all results in memory
    #[arg(long, value_name = "KEY", overrides_with = "sortr")]
    pub sort: Option<SortKey>,
    /// Likewise, falling
    #[arg(long, value_name = "KEY")]
    pub sortr: Option<SortKey>,
    /// Pass each file's lines on as soon as they are found
    #[arg(long, overrides_with = "block_buffered")]
    pub line_buffered: bool,
    #[arg(long, alias = "no-line-buffered", hide = true)]
    block_buffered: bool,
    /// Say nothing of paths that cannot be searched
    #[arg(long)]
    pub no_messages: bool,
}

/// The flags in ripgrep's file of settings, which go before those of the command line.
pub fn configured_flags(arguments: &[OsString]) -> Result<Vec<OsString>> {
    let is_refused = arguments
        .iter()
        .take_while(|&it| it != "--")
        .any(|it| it == "--no-config");
    let Some(path) =
        std::env::var_os("RIPGREP_CONFIG_PATH").filter(|it| !it.is_empty() && !is_refused)
    else {
        return Ok(Vec::new());
    };
    let text = std::fs::read_to_string(&path).map_err(|error| {
        Failure::Message(format!(
            "{}: cannot read RIPGREP_CONFIG_PATH: {error}",
            path.display()
        ))
    })?;
    let lines = text.lines().map(str::trim);
    Ok(lines
        .filter(|it| !it.is_empty() && !it.starts_with('#'))
        .map(OsString::from)
        .collect())
}

/// As ripgrep reads a file of patterns: an empty line is one too.
fn lines_of(path: &Path) -> Result<Vec<Vec<u8>>> {
    let file = if path.as_os_str() == "-" {
        Path::new("/dev/stdin")
    } else {
        path
    };
    let text = std::fs::read_to_string(file)
        .map_err(|error| Failure::Message(format!("{}: cannot read: {error}", path.display())))?;
    Ok(text.lines().map(Vec::from).collect())
}

impl Flags {
    /// The argument that is the pattern, and the paths.
    fn split_arguments(&self) -> (&[OsString], &[OsString]) {
        let has_pattern =
            self.matching.regexp.is_empty() && self.matching.file.is_empty() && !self.mode.files;
        self.arguments
            .split_at(self.arguments.len().min(has_pattern.into()))
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.split_arguments().1.iter().map(PathBuf::from).collect()
    }

    /// The patterns, and whether they are regexes.
    pub fn patterns(&self) -> Result<(Vec<Vec<u8>>, bool)> {
        let matching = &self.matching;
        let given = self.split_arguments().0.iter().chain(&matching.regexp);
        let mut all = Vec::from_iter(given.map(|it| it.as_encoded_bytes().to_vec()));
        for file in &matching.file {
            all.extend(lines_of(file)?);
        }
        // A search takes no empty pattern, but fzf starts with one.
        if matching.fixed_strings && !all.iter().any(Vec::is_empty) {
            return Ok((all, false));
        }
        let as_regex = |pattern: Vec<u8>| match pattern {
            _ if pattern.is_empty() => b"(?:)".to_vec(),
            _ if matching.fixed_strings => {
                regex_syntax::escape(&String::from_utf8_lossy(&pattern)).into_bytes()
            }
            _ if matching.multiline && matching.multiline_dotall => {
                [b"(?s)", &pattern[..]].concat()
            }
            _ => pattern,
        };
        Ok((all.into_iter().map(as_regex).collect(), true))
    }

    pub fn counts(&self) -> bool {
        self.mode.count || self.mode.count_matches
    }

    /// No more is asked for than is printed.
    pub fn search_options(&self) -> SearchOptions {
        let (matching, mode) = (&self.matching, &self.mode);
        let most_lines = matching.max_count.unwrap_or(u64::MAX);
        let options = SearchOptions::new()
            .exact(true)
            .multiline(matching.multiline)
            .ignore_case(matching.ignore_case)
            .smart_case(matching.smart_case)
            .whole_words(matching.word_regexp)
            .whole_lines(matching.line_regexp)
            .invert(matching.invert_match)
            .crlf(matching.crlf)
            .max_lines(most_lines);
        let has_matches = !matching.invert_match;
        let [before, after] = self.printing.context();
        if mode.quiet || mode.files_with_matches || mode.files_without_match {
            options.max_lines(most_lines.min(1)).max_text_bytes(0)
        } else if self.counts() {
            options
                .only_matches(has_matches && (mode.count_matches || self.printing.only_matching))
                .max_text_bytes(0)
        } else {
            options
                .context(before, after)
                .only_matches(has_matches && self.printing.only_matching && !mode.json)
        }
    }
}

impl Printing {
    fn context(&self) -> [u64; 2] {
        [self.before_context, self.after_context].map(|lines| lines.or(self.context).unwrap_or(0))
    }

    pub fn gap(&self) -> Option<&[u8]> {
        (self.context() != [0; 2] && !self.no_context_separator)
            .then_some(self.context_separator.as_bytes())
    }

    pub fn long_lines(&self) -> Option<LongLines> {
        self.max_columns
            .filter(|&it| it > 0)
            .map(|most_bytes| LongLines {
                most_bytes,
                has_preview: self.max_columns_preview,
            })
    }

    pub fn color(&self) -> ColorChoice {
        match self.color {
            None if self.pretty => ColorChoice::Always,
            None | Some(Color::Auto) if self.vimgrep => ColorChoice::Never,
            None | Some(Color::Auto) => ColorChoice::Auto,
            Some(Color::Always) => ColorChoice::Always,
            Some(Color::Never) => ColorChoice::Never,
        }
    }

    pub fn format(&self, is_one_file: bool, output: &Output) -> LineFormat {
        let is_pretty = self.pretty || output.is_terminal();
        let has_numbers = self.line_number || self.column || self.vimgrep || is_pretty;
        LineFormat {
            only_matching: self.only_matching,
            no_filename: self.no_filename || is_one_file && !self.with_filename && !self.vimgrep,
            no_line_number: self.no_line_number || !has_numbers,
            column: self.column,
            no_column: self.no_column,
            byte_offset: self.byte_offset,
            vimgrep: self.vimgrep,
            heading: self.heading || is_pretty && !self.no_heading,
            null: self.null,
            ..LineFormat::default()
        }
    }
}
