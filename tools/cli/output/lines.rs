//! Printing lines as grep does.

use std::io::{self, Write};
use std::ops::Range;

use sufdex::{Document, Line, Search};

use super::{Output, Style};

/// On a terminal, a line of more than this is cut down to the bytes around its first hit.
pub const LONGEST_LINE: usize = 1000;
const SHOWN_BEFORE: usize = 100;
const SHOWN_BYTES: usize = 300;

// What stands before the text of a line, and after a name.
#[derive(Default, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct LineFormat {
    /// Print only what matches, each on a line
    #[arg(short, long)]
    pub only_matching: bool,

    /// Print no names
    #[arg(short = 'h', long, overrides_with = "with_filename")]
    no_filename: bool,

    #[arg(short = 'H', long, hide = true)]
    with_filename: bool,

    /// Print no line numbers
    #[arg(short = 'N', long, overrides_with = "line_number")]
    no_line_number: bool,

    #[arg(short = 'n', long, hide = true)]
    line_number: bool,

    /// Print the column of each line's first match, in bytes from 1
    #[arg(long)]
    column: bool,

    /// Print the offset of each line in its document, or with -o that of each match
    #[arg(short, long)]
    byte_offset: bool,

    /// Print a line once for each match, with its column
    #[arg(long)]
    vimgrep: bool,

    /// Print each name once, above its lines
    #[arg(long, overrides_with = "no_heading")]
    heading: bool,

    #[arg(long, hide = true)]
    no_heading: bool,

    /// End each name with a zero byte
    #[arg(short = 'Z', short_alias = '0', long)]
    null: bool,
}

pub struct LinePrinter<'a> {
    format: &'a LineFormat,
    search: &'a Search,
    pub is_inverted: bool,
    /// Whether `--` stands between lines that do not follow each other.
    pub marks_gaps: bool,
    /// What ends a line that does not bring its own ending.
    pub ending: &'static [u8],
    last: Option<(Document, u64)>,
}

impl<'a> LinePrinter<'a> {
    pub fn new(format: &'a LineFormat, search: &'a Search) -> Self {
        Self {
            format,
            search,
            is_inverted: false,
            marks_gaps: false,
            ending: b"\n",
            last: None,
        }
    }

    /// A name alone, or with a count.
    pub fn print_document(
        &self,
        document: &Document,
        count: Option<u64>,
        output: &mut Output,
    ) -> io::Result<()> {
        let Some(count) = count else {
            return self.print_name(document, self.ending, output);
        };
        if !self.format.no_filename {
            self.print_name(document, b":", output)?;
        }
        write!(output, "{count}")?;
        output.write_all(self.ending)
    }

    fn print_name(&self, document: &Document, after: &[u8], output: &mut Output) -> io::Result<()> {
        output.styled(Style::Name, document.name())?;
        output.write_all(if self.format.null { b"\0" } else { after })
    }

    fn has_headings(&self) -> bool {
        self.format.heading && !self.format.vimgrep
    }

    pub fn print(&mut self, line: &Line, output: &mut Output) -> io::Result<()> {
        let last = self.last.replace((line.document.clone(), line.number));
        let last_here = last
            .as_ref()
            .filter(|it| it.0.name() == line.document.name());
        if self.has_headings() && last_here.is_none() {
            output.write_all(if last.is_some() { self.ending } else { b"" })?;
            if !self.format.no_filename {
                self.print_name(&line.document, self.ending, output)?;
            }
        } else if self.marks_gaps
            && last.is_some()
            && !line.continues_file
            && last_here.is_none_or(|it| it.1 + 1 < line.number)
        {
            output.write_all(b"--")?;
            output.write_all(self.ending)?;
        }

        let hit = line.hit_offset.filter(|_| !self.is_inverted);
        if !self.format.vimgrep || self.format.only_matching || hit.is_none() {
            return self.print_once(line, hit, output);
        }
        line.matches(self.search)
            .skip(line.continues_match.into())
            .try_for_each(|it| {
                self.print_once(line, Some(line.text_offset + it.start as u64), output)
            })
    }

    fn print_once(&self, line: &Line, hit: Option<u64>, output: &mut Output) -> io::Result<()> {
        let format = self.format;
        let separator: &[u8] = if line.hit_offset.is_some() {
            b":"
        } else {
            b"-"
        };
        if !format.no_filename && !self.has_headings() {
            self.print_name(&line.document, separator, output)?;
        }
        let is_for_one_match = format.only_matching || format.vimgrep;
        let numbers = [
            Some(line.number).filter(|_| !format.no_line_number),
            hit.filter(|_| format.column || format.vimgrep)
                .map(|hit| hit - line.offset + 1),
            format
                .byte_offset
                .then(|| hit.filter(|_| is_for_one_match).unwrap_or(line.offset)),
        ];
        for number in numbers.into_iter().flatten() {
            output.styled(Style::LineNumber, number.to_string().as_bytes())?;
            output.write_all(separator)?;
        }
        if format.only_matching {
            output.styled(Style::Hit, &line.text)?;
            return output.write_all(self.ending);
        }
        self.print_text(line, hit, output)
    }

    fn print_text(&self, line: &Line, hit: Option<u64>, output: &mut Output) -> io::Result<()> {
        let shown = match output.is_terminal() && line.end - line.offset > LONGEST_LINE as u64 {
            true => shown_part(
                &line.text,
                hit.map_or(0, |hit| (hit - line.text_offset) as usize),
            ),
            false => 0..line.text.len(),
        };
        if let left_out @ 1.. = line.text_offset - line.offset + shown.start as u64 {
            write!(output, "[{left_out} bytes] ")?;
        }
        let mut printed = shown.start;
        if output.is_colored() && hit.is_some() {
            let hits = line
                .matches(self.search)
                .take_while(|hit| hit.start < shown.end);
            for hit in hits.filter(|hit| !hit.is_empty() && hit.start >= shown.start) {
                output.text(&line.text[printed..hit.start])?;
                printed = hit.end.min(shown.end);
                output.styled(Style::Hit, &line.text[hit.start..printed])?;
            }
        }
        let rest = &line.text[printed..shown.end];
        match line.end - line.text_offset - shown.end as u64 {
            0 if line.end < line.document.len() || self.ending == b"\n" => output.end_line(rest),
            0 => output
                .text(rest)
                .and_then(|()| output.write_all(self.ending)),
            left_out => output
                .text(rest)
                .and_then(|()| writeln!(output, " [{left_out} bytes]")),
        }
    }
}

/// What a line adds to a count: itself, or across lines each match that starts in it.
pub fn counted_in(line: &Line) -> u64 {
    (line.parts.len() as u64).max(1) - u64::from(line.continues_match)
}

fn shown_part(text: &[u8], first_hit: usize) -> Range<usize> {
    let start = first_hit.saturating_sub(SHOWN_BEFORE);
    character_start(text, start)..character_start(text, text.len().min(start + SHOWN_BYTES))
}

/// `at`, or up to three bytes before it if it lies within a character of UTF-8.
pub fn character_start(text: &[u8], at: usize) -> usize {
    let starts = |&at: &usize| text.get(at).is_none_or(|byte| byte & 0xc0 != 0x80);
    (at.saturating_sub(3)..=at).rev().find(starts).unwrap_or(at)
}

#[cfg(test)]
mod tests {
    use super::shown_part;

    #[test]
    fn a_long_line_is_cut_around_its_hit_and_between_characters() {
        let text = "a亜𝄞é".repeat(200);
        for hit in 0..text.len() {
            let shown = shown_part(text.as_bytes(), hit);
            assert!(shown.contains(&hit) && shown.len() < 310);
            assert!(text.get(shown).is_some());
        }
        assert_eq!(shown_part(&[0x80; 2000], 500), 400..700);
    }
}
