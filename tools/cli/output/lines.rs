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
    pub no_filename: bool,

    #[arg(short = 'H', long, hide = true)]
    pub with_filename: bool,

    /// Print no line numbers
    #[arg(short = 'N', long, overrides_with = "line_number")]
    pub no_line_number: bool,

    #[arg(short = 'n', long, hide = true)]
    pub line_number: bool,

    /// Print the column of each line's first match, in bytes from 1
    #[arg(long)]
    pub column: bool,

    /// Whether --vimgrep leaves the columns out.
    #[arg(skip)]
    pub no_column: bool,

    /// Print the offset of each line in its document, or with -o that of each match
    #[arg(short, long)]
    pub byte_offset: bool,

    /// Print a line once for each match, with its column
    #[arg(long)]
    pub vimgrep: bool,

    /// Print each name once, above its lines
    #[arg(long, overrides_with = "no_heading")]
    pub heading: bool,

    #[arg(long, hide = true)]
    pub no_heading: bool,

    /// End each name with a zero byte
    #[arg(short = 'Z', short_alias = '0', long)]
    pub null: bool,
}

/// ripgrep's `--max-columns`.
#[derive(Clone, Copy)]
pub struct LongLines {
    /// With the line's ending.
    pub most_bytes: usize,
    /// Whether a longer line's start is printed.
    pub has_preview: bool,
}

pub struct LinePrinter<'a> {
    format: &'a LineFormat,
    search: &'a Search,
    pub is_inverted: bool,
    /// What stands between lines that do not follow each other.
    pub gap: Option<&'a [u8]>,
    /// What to print in place of the document's own name.
    pub name: Option<Vec<u8>>,
    /// Whether white space at a line's start is left out.
    pub trims: bool,
    pub long_lines: Option<LongLines>,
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
            gap: None,
            name: None,
            trims: false,
            long_lines: None,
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
        output.styled(Style::Name, self.name.as_deref().unwrap_or(document.name()))?;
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
        } else if let Some(gap) = self.gap
            && last.is_some()
            && !line.continues_file
            && last_here.is_none_or(|it| it.1 + 1 < line.number)
        {
            output.write_all(gap)?;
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
            hit.filter(|_| format.column || format.vimgrep && !format.no_column)
                .map(|hit| hit - line.offset + 1),
            format
                .byte_offset
                .then(|| hit.filter(|_| is_for_one_match).unwrap_or(line.offset)),
        ];
        let styles = [Style::LineNumber, Style::Position, Style::Position];
        for (number, style) in numbers.into_iter().zip(styles) {
            if let Some(number) = number {
                output.styled(style, number.to_string().as_bytes())?;
                output.write_all(separator)?;
            }
        }
        let start = line.text.len()
            - if self.trims {
                line.text.trim_ascii_start().len()
            } else {
                line.text.len()
            };
        let is_only_match = format.only_matching && line.hit_offset.is_some();
        let has_ending = !is_only_match && line.end < line.document.len();
        if let Some(long) = self.long_lines
            && line.text.len() - start + usize::from(has_ending) > long.most_bytes
        {
            return self.print_long(line, hit, start, long, output);
        }
        if is_only_match {
            output.styled(Style::Hit, &line.text)?;
            return output.write_all(self.ending);
        }
        self.print_text(line, hit, start, output)
    }

    /// Prints a `part` of the line up to its last match, and returns the rest.
    fn print_matches<'l>(
        &self,
        line: &'l Line,
        hit: Option<u64>,
        part: Range<usize>,
        output: &mut Output,
    ) -> io::Result<&'l [u8]> {
        let mut printed = part.start;
        if output.is_colored() && hit.is_some() {
            let hits = line
                .matches(self.search)
                .take_while(|hit| hit.start < part.end);
            for hit in hits.filter(|hit| !hit.is_empty() && hit.start >= part.start) {
                output.text(&line.text[printed..hit.start])?;
                printed = hit.end.min(part.end);
                output.styled(Style::Hit, &line.text[hit.start..printed])?;
            }
        }
        Ok(&line.text[printed..part.end])
    }

    /// ripgrep tells the number of matches only if it has had to find them all.
    fn print_long(
        &self,
        line: &Line,
        hit: Option<u64>,
        start: usize,
        long: LongLines,
        output: &mut Output,
    ) -> io::Result<()> {
        let format = self.format;
        let counts = hit.is_some()
            && (output.is_colored() || format.column || format.vimgrep || format.only_matching);
        if !long.has_preview {
            return match line.hit_offset {
                None => writeln!(output, "[Omitted long context line]"),
                Some(_) if !counts || format.only_matching => {
                    writeln!(output, "[Omitted long matching line]")
                }
                Some(_) if format.vimgrep && output.is_colored() => {
                    writeln!(output, "[Omitted long line with 1 matches]")
                }
                Some(_) => writeln!(
                    output,
                    "[Omitted long line with {} matches]",
                    line.matches(self.search).count()
                ),
            };
        }
        let mut starts =
            (start..line.text.len()).filter(|&at| character_start(&line.text, at) == at);
        let end = starts.nth(long.most_bytes).unwrap_or(line.text.len());
        let rest = self.print_matches(line, hit, start..end, output)?;
        output.text(rest)?;
        match counts.then(|| {
            line.matches(self.search)
                .filter(|it| it.start >= end)
                .count()
        }) {
            None => writeln!(output, " [... omitted end of long line]"),
            Some(1) => writeln!(output, " [... 1 more match]"),
            Some(more) => writeln!(output, " [... {more} more matches]"),
        }
    }

    fn print_text(
        &self,
        line: &Line,
        hit: Option<u64>,
        start: usize,
        output: &mut Output,
    ) -> io::Result<()> {
        let is_cut = output.is_terminal() && line.end - line.offset > LONGEST_LINE as u64;
        let shown = match is_cut {
            true => shown_part(
                &line.text,
                hit.map_or(0, |hit| (hit - line.text_offset) as usize),
            ),
            false => start..line.text.len(),
        };
        if is_cut && let left_out @ 1.. = line.text_offset - line.offset + shown.start as u64 {
            write!(output, "[{left_out} bytes] ")?;
        }
        let rest = self.print_matches(line, hit, shown.clone(), output)?;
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
