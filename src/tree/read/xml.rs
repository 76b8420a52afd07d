//! XML as a tree. quick-xml finds the tokens; the rules that it leaves to its caller are here.

use std::io::{self, BufRead, Read};

use quick_xml::Reader;
use quick_xml::errors::IllFormedError;
use quick_xml::events::{BytesStart, Event};

use super::attributes;
use super::dtd::Dtd;
use super::entities::{self, Expander, Reference};
use crate::parse::{Cursor, Fault, Parsed, malformed};
use crate::scan::count_newlines;
use crate::tree::notation::{Kind, TreeSink};

const OUTSIDE: &str = "there is text outside the root element";
pub const SPACE: [char; 4] = [' ', '\t', '\r', '\n'];

/// Gives quick-xml the text, which it takes a token at a time, and stops it at one that is too
/// long.
struct Tokens<'a, 'b> {
    text: &'a mut Cursor<'b>,
    bytes_read: u64,
    token_bytes: usize,
    most_token_bytes: usize,
}

impl Read for Tokens<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl BufRead for Tokens<'_, '_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.token_bytes > self.most_token_bytes {
            let limit = self.most_token_bytes;
            return Err(io::Error::other(format!(
                "a tag or run of text has over {limit} bytes, an eighth of the memory budget"
            )));
        }
        self.text.ahead(1)
    }

    fn consume(&mut self, len: usize) {
        self.text.advance_over_lines(len);
        self.token_bytes += len;
        self.bytes_read += len as u64;
    }
}

fn reader<R>(source: R) -> Reader<R> {
    let mut reader = Reader::from_reader(source);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().check_comments = true;
    reader
}

pub fn read(text: &mut Cursor, most_token_bytes: usize, tree: &mut dyn TreeSink) -> Parsed<()> {
    let mut reader = reader(Tokens {
        text,
        bytes_read: 0,
        token_bytes: 0,
        most_token_bytes,
    });
    let mut document = Document {
        tree,
        dtd: Dtd::default(),
        expander: Expander::default(),
        line: 0,
        depth: 0,
        has_root: false,
        is_standalone: false,
        held_space: None,
        most_token_bytes,
        prolog: Prolog::Empty,
    };
    let mut buffer = Vec::new();
    loop {
        let source = reader.get_mut();
        let column = source.text.column();
        (
            document.line,
            document.expander.bytes_read,
            source.token_bytes,
        ) = (source.text.line, source.bytes_read, 0);
        buffer.clear();
        let result = match reader.read_event_into(&mut buffer) {
            Ok(Event::Eof) if document.has_root && document.depth == 0 => return Ok(()),
            Ok(Event::Eof) if document.has_root => malformed("the file ends within an element"),
            Ok(Event::Eof) => malformed("there is no element"),
            Ok(event) => document.take(event, 0),
            Err(quick_xml::Error::Io(error)) => Err(io::Error::new(error.kind(), error).into()),
            Err(quick_xml::Error::IllFormed(IllFormedError::UnclosedReference)) => {
                malformed(entities::BARE_AMPERSAND)
            }
            Err(quick_xml::Error::Encoding(_)) => {
                malformed("it is not UTF-8, and no other encoding was named")
            }
            Err(error) => malformed(error.to_string()),
        };
        if let Err(Fault::Malformed(cause)) = result {
            reader.get_mut().text.line = document.line;
            return malformed(format!("not valid XML at column {column}: {cause}"));
        }
        result?;
    }
}

/// The last declaration. Each may come once, in this order.
#[derive(PartialEq, PartialOrd)]
enum Prolog {
    Empty,
    Xml,
    Doctype,
}

struct Document<'a> {
    tree: &'a mut dyn TreeSink,
    dtd: Dtd,
    expander: Expander,
    /// Where the current token starts.
    line: u64,
    depth: usize,
    has_root: bool,
    is_standalone: bool,
    prolog: Prolog,
    most_token_bytes: usize,
    /// While a text is open: the white space that it ends with so far.
    held_space: Option<String>,
}

impl Document<'_> {
    /// `nesting` is the number of entities that the token lies in.
    fn take(&mut self, event: Event, nesting: usize) -> Parsed<()> {
        match event {
            Event::Start(tag) | Event::Empty(tag) => self.open_element(&tag, nesting),
            Event::End(_) => {
                self.end_text()?;
                self.depth -= 1;
                Ok(self.tree.close()?)
            }
            Event::Text(text) if text.contains("]]>") => malformed("text holds ']]>'"),
            Event::CData(_) | Event::GeneralRef(_) if self.depth == 0 => malformed(OUTSIDE),
            Event::Text(text) if nesting > 0 => self.text(&text, false),
            Event::CData(text) if nesting > 0 => self.text(&text, false),
            Event::Text(text) => self.text(&text.xml10_content(), true),
            Event::CData(text) => self.text(&text.xml10_content(), true),
            Event::GeneralRef(name) => match self
                .expander
                .resolve(&name, &self.dtd, nesting)
                .or_else(malformed)?
            {
                Reference::Character(character) => {
                    self.text(character.encode_utf8(&mut [0; 4]), false)
                }
                Reference::Plain(text) => self.text(text, false),
                Reference::Entity(text) => self.expand(&text, nesting + 1),
            },
            Event::Decl(declaration) => {
                self.is_standalone =
                    matches!(declaration.standalone(), Some(Ok(it)) if it == "yes");
                self.declare(Prolog::Xml)
            }
            Event::DocType(text) => {
                self.declare(Prolog::Doctype)?;
                self.dtd =
                    Dtd::parse(&text.xml10_content(), self.is_standalone).or_else(malformed)?;
                Ok(())
            }
            Event::Comment(_) | Event::PI(_) | Event::Eof => Ok(()),
        }
    }

    fn declare(&mut self, declaration: Prolog) -> Parsed<()> {
        if self.has_root || self.prolog >= declaration {
            return malformed("a declaration is repeated or out of place");
        }
        self.prolog = declaration;
        Ok(())
    }

    fn expand(&mut self, text: &str, nesting: usize) -> Parsed<()> {
        let (mut reader, depth) = (reader(text.as_bytes()), self.depth);
        loop {
            match reader
                .read_event()
                .or_else(|error| malformed(format!("in an entity: {error}")))?
            {
                Event::Eof if self.depth == depth => return Ok(()),
                Event::Eof => return malformed("an entity ends within an element"),
                event => self.take(event, nesting)?,
            }
        }
    }

    /// Only text that `is_literal` has the lines of the file.
    fn text(&mut self, mut text: &str, is_literal: bool) -> Parsed<()> {
        if let Some(character) = text.chars().find(|&it| !entities::is_allowed(it)) {
            return malformed(format!("text holds {character:?}"));
        }
        if self.held_space.is_none() {
            let (space, rest) = text.split_at(text.len() - text.trim_start_matches(SPACE).len());
            if rest.is_empty() {
                return Ok(());
            } else if self.depth == 0 {
                return malformed(OUTSIDE);
            }
            let lines = if is_literal {
                count_newlines(space.as_bytes())
            } else {
                0
            };
            self.tree.open(Kind::Text, self.line + lines)?;
            text = rest;
        }
        let held = self.held_space.get_or_insert_default();
        let (words, space) = text.split_at(text.trim_end_matches(SPACE).len());
        if !words.is_empty() {
            self.tree.label(std::mem::take(held).as_bytes())?;
            self.tree.label(words.as_bytes())?;
        }
        held.push_str(space);
        match held.len() > self.most_token_bytes {
            true => malformed("a run of white space is over an eighth of the memory budget"),
            false => Ok(()),
        }
    }

    fn end_text(&mut self) -> Parsed<()> {
        Ok(self
            .held_space
            .take()
            .map_or(Ok(()), |_| self.tree.close())?)
    }

    fn open_element(&mut self, tag: &BytesStart, nesting: usize) -> Parsed<()> {
        if self.depth == 0 && std::mem::replace(&mut self.has_root, true) {
            return malformed("there is a second root element");
        }
        self.end_text()?;
        self.depth += 1;
        self.expander.room_in_tag = self.most_token_bytes;
        let attributes =
            attributes::of(tag, &self.dtd, &mut self.expander, nesting).or_else(malformed)?;
        self.tree
            .open_with(Kind::Label, tag.name().0.as_bytes(), self.line)?;
        for (name, value) in attributes {
            self.tree.open_with(Kind::Label, b"@", self.line)?;
            self.tree.label(name.as_bytes())?;
            self.tree
                .open_with(Kind::Text, value.as_bytes(), self.line)?;
            self.tree.close()?;
            self.tree.close()?;
        }
        Ok(())
    }
}
