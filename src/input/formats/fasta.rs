//! FASTA and FASTQ: a document for each sequence.

use super::detect::Sniffed;
use super::scores;
use super::splitter::{Splitter, extend_name};
use crate::input::current_file::push_line_number;
use crate::input::seen::SeenNames;
use crate::input::sink::{Record, Sink};
use crate::input::targets::NewLabel;
use crate::parse::{Cursor, Fault, Parsed, malformed};
use crate::storage::Workspace;

/// A word on a line is more likely than a sequence of fewer letters.
const LEAST_SNIFFED_LETTERS: usize = 4;

pub struct Sequences<'a> {
    names: SeenNames<'a>,
    reader: SequenceReader,
}

#[derive(Default)]
struct SequenceReader {
    letters: Vec<u8>,
    /// Whether the last header was one of FASTQ.
    is_fastq: bool,
}

/// Takes a sequence's letters, in pieces.
type Out<'a> = &'a mut dyn FnMut(&[u8]) -> Parsed<()>;

fn starts_record(first: Option<u8>) -> bool {
    matches!(first, None | Some(b'>' | b'@'))
}

fn is_letter(byte: &&u8) -> bool {
    !byte.is_ascii_whitespace()
}

/// Moves to the next header or line of letters, past comments. Returns whether there is one.
fn skip_comments(text: &mut Cursor) -> Parsed<bool> {
    while matches!(text.skip_blank_lines()?, Some(b';' | b'#')) {
        text.skip_line()?;
    }
    Ok(text.peek()?.is_some())
}

/// Whether a text starts as sequences do, and not as a quoted mail or a script may.
fn looks_like_sequences(head: &[u8]) -> bool {
    let lines = head
        .split(|it| b"\r\n".contains(it))
        .map(<[u8]>::trim_ascii);
    let mut lines = lines.filter(|it| !it.is_empty());
    let is_sequence = |line: &[u8]| {
        let is_mark = |it: &u8| b"*-.".contains(it);
        line.iter().all(|it| it.is_ascii_uppercase() || is_mark(it))
            || line
                .iter()
                .all(|it| b"ACGTUNRYKMSWBDHV".contains(&it.to_ascii_uppercase()) || is_mark(it))
    };
    let marker = lines.next().map(|it| it[0]);
    let first = lines.next().unwrap_or_default();
    let letters = first.iter().filter(|it| it.is_ascii_alphabetic()).count();
    letters >= LEAST_SNIFFED_LETTERS
        && is_sequence(first)
        && match marker {
            Some(b'>') => lines.all(|it| it[0] == b'>' || is_sequence(it)),
            Some(b'@') => lines
                .find(|it| !is_sequence(it))
                .is_some_and(|it| it[0] == b'+'),
            _ => false,
        }
}

pub fn sniff(text: &mut Cursor) -> Parsed<Sniffed> {
    // Three lines, or with CRLF six, tell FASTQ too.
    let mut len = 0;
    for _ in 0..6 {
        len += text.peek_line(len)?.len();
    }
    Ok(match looks_like_sequences(text.ahead(0)?) {
        true => Sniffed::UnexpectedRecords,
        false => Sniffed::Other,
    })
}

/// The sequences of the file `name`, if it is FASTA or FASTQ.
pub fn sequences_in(
    name: &[u8],
    bytes: &[u8],
    is_named_so: bool,
) -> Option<crate::Result<Vec<Vec<u8>>>> {
    let text = &mut Cursor::new(Box::new(bytes));
    let has_header =
        skip_comments(text).is_ok_and(|has_more| has_more) && starts_record(text.peek().ok()?);
    if !(has_header && is_named_so
        || looks_like_sequences(&bytes[..bytes.len().min(Cursor::MOST_AHEAD)]))
    {
        return None;
    }
    let (mut reader, mut sequences) = (SequenceReader::default(), Vec::new());
    while skip_comments(text).ok()? {
        let (line, mut letters) = (text.line, Vec::new());
        let read = reader.read(text, &mut Vec::new(), &mut |piece| {
            letters.extend_from_slice(piece);
            Ok(())
        });
        // Bytes in memory can fail in no other way.
        if let Err(Fault::Malformed(cause)) = read {
            return Some(Err(crate::Error::input(&super::place(name, line), cause)));
        }
        sequences.push(letters);
    }
    Some(Ok(sequences))
}

impl<'a> Sequences<'a> {
    pub fn new(workspace: &'a Workspace) -> Self {
        Self {
            names: SeenNames::new(workspace),
            reader: SequenceReader::default(),
        }
    }
}

impl SequenceReader {
    /// Reads a record, and appends its ID to `name`.
    fn read(&mut self, text: &mut Cursor, name: &mut Vec<u8>, out: Out) -> Parsed<()> {
        let marker = text.peek()?;
        if !starts_record(marker) {
            return malformed("expected a header, which starts with '>' in FASTA or '@' in FASTQ");
        }
        self.is_fastq = marker == Some(b'@');
        text.advance(1);
        text.skip_blanks()?;
        let keep_id = |bytes: &[u8]| {
            extend_name(name, bytes);
            Ok(())
        };
        text.take_until(|id| id.iter().position(u8::is_ascii_whitespace), keep_id)?;
        text.skip_line()?;
        match self.is_fastq {
            true => self.read_fastq(text, out),
            false => self.read_fasta(text, out),
        }
    }

    /// Gives a line of a sequence to `out`, and returns how many letters it had.
    fn read_letters(&mut self, text: &mut Cursor, out: Out) -> Parsed<usize> {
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
            out(&self.letters)
        };
        // A header starts within a line where a file without a final newline was joined to another.
        if text.take_until(|bytes| memchr::memchr3(b'\n', b'\r', b'>', bytes), keep)? != Some(b'>')
        {
            text.end_line()?;
        }
        Ok(count)
    }

    fn read_fasta(&mut self, text: &mut Cursor, out: Out) -> Parsed<()> {
        while skip_comments(text)? && !starts_record(text.peek()?) {
            // Some tools take such a line for a comment, and others for letters.
            if text.peek()? == Some(b'!') {
                return malformed("a line starts with '!'; start a comment with ';' or '#'");
            }
            self.read_letters(text, out)?;
        }
        Ok(())
    }

    fn read_fastq(&mut self, text: &mut Cursor, out: Out) -> Parsed<()> {
        let mut letters = 0;
        while text.skip_blank_lines()? != Some(b'+') {
            if starts_record(text.peek()?) {
                return malformed("the FASTQ record has no '+' line");
            }
            letters += self.read_letters(text, out)?;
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
    fn find_record(&mut self, text: &mut Cursor) -> Parsed<bool> {
        skip_comments(text)
    }

    fn read_record(
        &mut self,
        text: &mut Cursor,
        label: &mut NewLabel,
        sink: &mut Sink,
    ) -> Parsed<Record> {
        let name = &mut label.name;
        let line = text.line;
        name.push(b':');
        self.reader
            .read(text, name, &mut |letters| Ok(sink.append(letters)?))?;
        let is_open = !self.reader.is_fastq && text.peek()?.is_none();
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
        Ok(self.reader.is_fastq && text.peek()?.is_none())
    }

    fn skip_record(&mut self, text: &mut Cursor, _: u64) -> Parsed<()> {
        // A line that starts like a header may be scores, which always follow a '+' line.
        let mut is_after_plus = false;
        loop {
            match text.skip_blank_lines()? {
                None => return Ok(()),
                Some(b'@') if !is_after_plus => return Ok(()),
                Some(b'>') if !is_after_plus && !self.reader.is_fastq => return Ok(()),
                first => is_after_plus = !is_after_plus && first == Some(b'+'),
            }
            text.skip_line()?;
        }
    }
}
