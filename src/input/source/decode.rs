//! Choosing a file's encoding, and reading it as UTF-8.

use std::io::{self, BufRead, BufReader, Read};

use super::encoding::{Converter, Encoding};
use super::{read_head, rejoined};
use crate::parse::Source;

/// What a file is known to hold.
#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Anything,
    Text,
    /// XML, which may declare its encoding, or JSON.
    Markup,
}

/// A byte-order mark decides, and else `assumed`. UTF-8 is passed on unchecked, so that odd bytes
/// stay. A file that may be binary has a mark only if its start is text in that encoding.
pub fn decode(source: Source, assumed: Option<Encoding>, content: Content) -> io::Result<Source> {
    let marks = || Encoding::BYTE_ORDER_MARKS.into_iter();
    let is_undecided =
        |head: &[u8]| marks().any(|(mark, _)| mark.len() > head.len() && mark.starts_with(head));
    let may_declare = |head: &[u8]| {
        content == Content::Markup
            && head.len() < 200
            && b"<?xml".iter().zip(head).all(|(a, b)| a == b)
            && !head.contains(&b'>')
    };
    let (mut head, rest) = read_head(source, |head| is_undecided(head) || may_declare(head))?;
    let assumed = match assumed {
        None if content == Content::Markup => declared(&head)?,
        assumed => assumed,
    };

    let is_plausible = |encoding: Encoding| {
        content != Content::Anything || encoding == Encoding::UTF_8 || is_text(&head, encoding)
    };
    let marked = marks().find(|&(mark, encoding)| head.starts_with(mark) && is_plausible(encoding));
    head.drain(..marked.map_or(0, |(mark, _)| mark.len()));
    let whole = rejoined(head, rest);

    Ok(match marked.map(|(_, encoding)| encoding).or(assumed) {
        Some(encoding) if encoding != Encoding::UTF_8 => Box::new(Decoded {
            source: BufReader::with_capacity(32 << 10, whole),
            encoding,
            converter: encoding.converter(),
            text: String::new(),
            given: 0,
            state: State::Reading,
        }),
        _ => whole,
    })
}

/// The encoding that the start of a file without a mark declares or shows.
fn declared(head: &[u8]) -> io::Result<Option<Encoding>> {
    let label = match head {
        [0, 1..0x80, ..] => Some("utf-16be"),
        [1..0x80, 0, ..] => Some("utf-16le"),
        // A declaration could not be read like this if it were right to name UTF-16.
        _ => label_in_declaration(head).filter(|label| !label.to_lowercase().starts_with("utf-")),
    };
    label
        .map(Encoding::for_label)
        .transpose()
        .map_err(io::Error::other)
}

fn label_in_declaration(head: &[u8]) -> Option<&str> {
    let start = head.utf8_chunks().next()?.valid().trim_ascii_start();
    let inside = start
        .strip_prefix("<?xml")?
        .strip_prefix(char::is_whitespace)?;
    let (declaration, _) = inside.split_once("?>")?;
    let (_, after_key) = declaration.split_once("encoding")?;
    after_key.split(['"', '\'']).nth(1)
}

/// Valid, and with few control codes.
fn is_text(head: &[u8], encoding: Encoding) -> bool {
    let mut text = String::new();
    let is_odd = |c: &char| c.is_control() && !c.is_whitespace() && !"\0\x1b".contains(*c);
    encoding.converter().convert(head, &mut text)
        && 10 * text.chars().filter(is_odd).count() <= text.chars().count()
}

enum State {
    Reading,
    Ended,
    Failed,
}

struct Decoded<'a> {
    source: BufReader<Source<'a>>,
    encoding: Encoding,
    converter: Converter,
    text: String,
    given: usize,
    /// What follows `text`. A fault waits its turn, so that it is reported with the right line.
    state: State,
}

impl Decoded<'_> {
    fn refill(&mut self) -> io::Result<()> {
        let bytes = self.source.fill_buf()?;
        let len = bytes.len();
        self.text.clear();
        self.given = 0;
        self.state = match self.converter.convert(bytes, &mut self.text) {
            false => State::Failed,
            true if len == 0 => State::Ended,
            true => State::Reading,
        };
        self.source.consume(len);
        Ok(())
    }
}

impl Read for Decoded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.given == self.text.len() {
            match self.state {
                State::Reading => self.refill()?,
                State::Ended => return Ok(0),
                State::Failed => {
                    let cause = format!("the text is not valid {}", self.encoding.name());
                    return Err(io::Error::other(cause));
                }
            }
        }
        let len = (&self.text.as_bytes()[self.given..]).read(buffer)?;
        self.given += len;
        Ok(len)
    }
}
