//! FASTA and FASTQ: a document for each sequence.

use super::scores;
use super::splitter::{Splitter, extend_name};
use crate::input::current_file::push_line_number;
use crate::input::targets::NewLabel;
use crate::parse::{Cursor, Parsed, malformed};

use crate::input::seen::SeenNames;
use crate::input::sink::{Record, Sink};
use crate::storage::Workspace;

pub struct Sequences<'a> {
    names: SeenNames<'a>,
    letters: Vec<u8>,
    /// Whether the last header was one of FASTQ.
    is_fastq: bool,
}

fn starts_record(first: Option<u8>) -> bool {
    matches!(first, None | Some(b'>' | b'@'))
}

fn is_letter(byte: &&u8) -> bool {
    !byte.is_ascii_whitespace()
}

impl<'a> Sequences<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self {
            names: SeenNames::new(workspace),
            letters: Vec::new(),
            is_fastq: false,
        }
    }

    /// Gives a line of a sequence to `sink`, and returns how many letters it had.
    fn read_letters(&mut self, text: &mut Cursor, sink: &mut Sink) -> Parsed<usize> {
        let mut count = 0;
        let keep = |bytes: &[u8]| {
            self.letters.clear();
            // Most lines are just letters, which is told without a branch for each.
            if bytes
                .iter()
                .fold(true, |all, byte| all & byte.is_ascii_alphabetic())
            {
                self.letters
                    .extend(bytes.iter().map(u8::to_ascii_uppercase));
            } else {
                let letters = bytes.iter().filter(is_letter);
                self.letters.extend(letters.map(u8::to_ascii_uppercase));
                if let Some(byte) = self.letters.iter().find(|byte| byte.is_ascii_control()) {
                    return malformed(format!("the sequence has the control code {byte:#04x}"));
                }
            }
            count += self.letters.len();
            Ok(sink.append(&self.letters)?)
        };
        // A header starts within a line where a file without a final newline was joined to another.
        if text.take_until(|bytes| memchr::memchr3(b'\n', b'\r', b'>', bytes), keep)? != Some(b'>')
        {
            text.end_line()?;
        }
        Ok(count)
    }

    fn read_fasta(&mut self, text: &mut Cursor, sink: &mut Sink) -> Parsed<()> {
        while self.find_record(text)? && !starts_record(text.peek()?) {
            // Some tools take such a line for a comment, and others for letters.
            if text.peek()? == Some(b'!') {
                return malformed("a line starts with '!'; start a comment with ';' or '#'");
            }
            self.read_letters(text, sink)?;
        }
        Ok(())
    }

    fn read_fastq(&mut self, text: &mut Cursor, sink: &mut Sink) -> Parsed<()> {
        let mut letters = 0;
        while text.skip_blank_lines()? != Some(b'+') {
            if starts_record(text.peek()?) {
                return malformed("the FASTQ record has no '+' line");
            }
            letters += self.read_letters(text, sink)?;
        }
        text.skip_line()?;

        // Up to `judged` scores, no line is a header.
        let (mut scores, mut judged) = (0, 0);
        while scores < letters
            && let Some(first) = text.skip_blank_lines()?
        {
            if first == b'@' && scores >= judged {
                judged = scores + scores::before_header(text, letters - scores)?;
                if judged == scores {
                    break;
                }
            }
            text.take_line(|bytes| {
                scores += scores::count(bytes);
                Ok(())
            })?;
        }
        if scores != letters {
            let cause = format!("the FASTQ record has {letters} letters but {scores} scores");
            return malformed(cause);
        }
        Ok(())
    }
}

impl Splitter for Sequences<'_> {
    /// Passes over comments.
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool> {
        while matches!(text.skip_blank_lines()?, Some(b';' | b'#')) {
            text.skip_line()?;
        }
        Ok(text.peek()?.is_some())
    }

    fn read_record(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<Record> {
        let name = &mut label.name;
        let (line, marker) = (text.line, text.peek()?);
        if !starts_record(marker) {
            return malformed("expected a header, which starts with '>' in FASTA or '@' in FASTQ");
        }
        self.is_fastq = marker == Some(b'@');
        text.advance(1);
        text.skip_blanks()?;
        name.push(b':');
        let keep_id = |bytes: &[u8]| {
            extend_name(name, bytes);
            Ok(())
        };
        text.take_until(|id| id.iter().position(u8::is_ascii_whitespace), keep_id)?;
        text.skip_line()?;
        match marker {
            Some(b'>') => self.read_fasta(text, sink)?,
            _ => self.read_fastq(text, sink)?,
        }
        let is_open = !self.is_fastq && text.peek()?.is_none();
        let len = name.len();
        while !self.names.insert(name)? {
            push_line_number(name, line);
        }
        Ok(Record {
            is_open,
            is_renamed: name.len() > len,
            ..Record::default()
        })
    }

    fn was_cut_short(&self, text: &mut Cursor) -> Parsed<bool> {
        Ok(self.is_fastq && text.peek()?.is_none())
    }

    fn skip_record(&mut self, text: &mut Cursor, _: u64) -> Parsed<()> {
        // A line that starts like a header may be scores, which always follow a '+' line.
        let mut is_after_plus = false;
        loop {
            match text.skip_blank_lines()? {
                None => return Ok(()),
                Some(b'@') if !is_after_plus => return Ok(()),
                Some(b'>') if !is_after_plus && !self.is_fastq => return Ok(()),
                first => is_after_plus = !is_after_plus && first == Some(b'+'),
            }
            text.skip_line()?;
        }
    }
}
