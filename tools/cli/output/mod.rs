//! Standard output and standard error.

mod escape;
pub mod json;
pub mod lines;
pub mod progress;
pub mod records;
pub mod summary;

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

/// Prints a line on standard error, with its control codes escaped.
pub fn note(message: &str) {
    let line = escape::for_terminal(message.as_bytes(), &[]);
    // There is nowhere left to report a failure of this.
    let _ = writeln!(io::stderr(), "{line}");
}

/// Says that something probably did not go as the user meant. `-q` does not hide it.
pub fn warn(message: &str) {
    note(&warning_line(message));
}

pub fn warning_line(message: impl Display) -> String {
    format!("sufdex: warning: {message}")
}

/// Prints what the library logs, at the level that `SUFDEX_LOG` names. Without that, it prints only
/// the warnings about stores and the cache, which explain a long wait.
pub fn show_log() {
    let level = std::env::var("SUFDEX_LOG").ok();
    let mut logger = env_logger::Builder::new();
    logger.parse_filters(&match &level {
        Some(level) => format!("sufdex={level}"),
        None => "sufdex::remote=warn,sufdex::pager::remote=warn".into(),
    });
    logger.format(move |_, record| {
        match level {
            Some(_) => {
                let level = record.level().as_str().to_lowercase();
                note(&format!("sufdex: {level}: {}", record.args()));
            }
            None => note(&warning_line(record.args())),
        }
        Ok(())
    });
    logger.init();
}

/// Says on standard error what was done to so many things, unless they are none.
pub fn remark(verb: &str, count: u64, noun: &str, detail: &str) {
    if count > 0 {
        note(&format!("{verb} {} {detail}.", counted(count, noun)));
    }
}

/// As in "1 page" and "2 pages".
pub fn counted(count: u64, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{} {noun}{ending}", indicatif::HumanCount(count))
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum ColorChoice {
    /// On a terminal, unless NO_COLOR is set
    Auto,
    Always,
    Never,
}

/// grep's colours.
#[derive(Clone, Copy)]
pub enum Style {
    Name,
    LineNumber,
    /// A column or an offset.
    Position,
    Hit,
}

/// Stored bytes go to a pipe or file as they are, and to a terminal with control codes escaped.
pub struct Output {
    writer: BufWriter<StdoutLock<'static>>,
    is_terminal: bool,
    is_colored: bool,
    /// Editors find names and hits by ripgrep's very codes.
    pub has_ripgrep_colors: bool,
}

impl Output {
    pub fn new() -> Self {
        Self {
            writer: BufWriter::with_capacity(64 << 10, io::stdout().lock()),
            is_terminal: io::stdout().is_terminal(),
            is_colored: false,
            has_ripgrep_colors: false,
        }
    }

    pub fn set_color(&mut self, choice: ColorChoice) {
        let is_unwanted = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
            || std::env::var_os("TERM").is_some_and(|value| value == "dumb");
        self.is_colored = match choice {
            ColorChoice::Auto => self.is_terminal && !is_unwanted,
            ColorChoice::Always => true,
            ColorChoice::Never => false,
        };
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    pub fn is_colored(&self) -> bool {
        self.is_colored
    }

    /// Writes stored bytes that belong on one line.
    pub fn text(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stored(bytes, &['\t'])
    }

    /// Writes stored bytes as one of several columns. Tabs, line endings and backslashes are escaped.
    pub fn column(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while let Some(at) = bytes.iter().position(|it| b"\t\n\r\\".contains(it)) {
            self.text(&bytes[..at])?;
            write!(self, "{}", bytes[at].escape_ascii())?;
            bytes = &bytes[at + 1..];
        }
        self.text(bytes)
    }

    /// Writes stored bytes, lines and all.
    pub fn lines(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stored(bytes, &['\t', '\n'])
    }

    /// Writes the last stored bytes of a line, and a newline.
    pub fn end_line(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.is_terminal {
            // Together, so that a CRLF ending is seen as one.
            return self.lines(&[bytes, b"\n"].concat());
        }
        self.write_all(bytes)?;
        self.write_all(b"\n")
    }

    pub fn styled(&mut self, style: Style, bytes: &[u8]) -> io::Result<()> {
        if !self.is_colored {
            return self.text(bytes);
        }
        let codes: &[&str] = match (style, self.has_ripgrep_colors) {
            (Style::Name, false) => &["35"],
            (Style::LineNumber | Style::Position, false) => &["32"],
            (Style::Hit, false) => &["1;31"],
            (Style::Name, true) => &["0", "35"],
            (Style::LineNumber, true) => &["0", "32"],
            (Style::Position, true) => &["0"],
            (Style::Hit, true) => &["0", "1", "31"],
        };
        codes
            .iter()
            .try_for_each(|code| write!(self, "\x1b[{code}m"))?;
        self.text(bytes)?;
        write!(self, "\x1b[0m")
    }

    fn stored(&mut self, bytes: &[u8], allowed: &[char]) -> io::Result<()> {
        if self.is_terminal {
            return self.write_all(escape::for_terminal(bytes, allowed).as_bytes());
        }
        self.write_all(bytes)
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
