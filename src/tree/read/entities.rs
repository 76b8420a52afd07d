//! References to characters and entities, and the limits on expanding them.

use std::rc::Rc;

use quick_xml::escape::resolve_xml_entity;

use super::dtd::Dtd;
use super::xhtml;

const MAX_NESTING: usize = 40;

/// A file may expand to this much, and to this much more for each byte that has been read.
const FREE_BYTES: u64 = 8 << 20;
const BYTES_PER_BYTE_READ: u64 = 50;
/// What an expansion counts beside its text, so that empty entities have a limit too.
const BYTES_PER_EXPANSION: u64 = 16;

pub const BARE_AMPERSAND: &str = "an & starts no reference; write &amp; for the sign itself";

pub enum Reference {
    Character(char),
    /// Text that has no markup.
    Plain(&'static str),
    /// Text that is to be parsed in turn.
    Entity(Rc<str>),
}

#[derive(Default)]
pub struct Expander {
    expanded_bytes: u64,
    pub bytes_read: u64,
    /// How much more the attributes of the current tag may expand to.
    pub room_in_tag: usize,
}

pub fn is_allowed(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// `name` is what follows `&#`.
fn character(name: &str) -> Result<char, String> {
    let (digits, radix) = name
        .strip_prefix('x')
        .map_or((name, 10), |digits| (digits, 16));
    let code = u32::from_str_radix(digits, radix)
        .ok()
        .filter(|_| !digits.starts_with('+'));
    let character = code.and_then(char::from_u32).filter(|&it| is_allowed(it));
    character.ok_or_else(|| format!("&#{name}; is not a character of XML"))
}

/// As is done to an entity's value where it is declared.
pub fn with_characters_resolved(mut value: &str) -> Result<String, String> {
    let mut text = String::new();
    while let Some((before, rest)) = value.split_once("&#") {
        let (name, rest) = rest.split_once(';').ok_or(BARE_AMPERSAND)?;
        text.push_str(before);
        text.push(character(name)?);
        value = rest;
    }
    Ok(text + value)
}

impl Expander {
    /// Counts text that the file does not spell out.
    pub fn charge(&mut self, bytes: usize) -> Result<(), String> {
        self.expanded_bytes += BYTES_PER_EXPANSION + bytes as u64;
        if self.expanded_bytes > FREE_BYTES + BYTES_PER_BYTE_READ * self.bytes_read {
            let limit = FREE_BYTES >> 20;
            return Err(format!(
                "entities expand to over {limit} MiB plus {BYTES_PER_BYTE_READ} times the file"
            ));
        }
        Ok(())
    }

    /// Resolves `&name;` within so many other entities.
    pub fn resolve(&mut self, name: &str, dtd: &Dtd, nesting: usize) -> Result<Reference, String> {
        if let Some(code) = name.strip_prefix('#') {
            return character(code).map(Reference::Character);
        } else if let Some(character) = resolve_xml_entity(name).and_then(|it| it.chars().next()) {
            return Ok(Reference::Character(character));
        }
        let name = &name[..name.char_indices().nth(1000).map_or(name.len(), |it| it.0)];
        match dtd.entities.get(name) {
            None if name.contains(char::is_whitespace) => Err(BARE_AMPERSAND.to_owned()),
            None if dtd.is_xhtml => xhtml::entity(name).map(Reference::Plain).ok_or_else(|| {
                format!("&{name}; is not declared in the file, and is no entity of XHTML")
            }),
            None => Err(format!(
                "&{name}; is not declared in the file, and DTDs are never fetched"
            )),
            Some(None) => Err(format!(
                "&{name}; is an external entity, and those are never fetched"
            )),
            Some(_) if nesting == MAX_NESTING => Err(format!(
                "&{name}; lies within over {MAX_NESTING} entities, or itself"
            )),
            Some(Some(text)) => self
                .charge(text.len())
                .map(|()| Reference::Entity(Rc::clone(text))),
        }
    }

    /// Appends an attribute's value, with references resolved and each white space as a space.
    pub fn attribute_value(
        &mut self,
        mut raw: &str,
        dtd: &Dtd,
        nesting: usize,
        value: &mut String,
    ) -> Result<(), String> {
        while let Some(at) = raw.find(|it| matches!(it, '&' | '<' | ..' ') || !is_allowed(it)) {
            value.push_str(&raw[..at]);
            let rest = raw.get(at + 1..).unwrap_or_default();
            raw = match raw.as_bytes()[at] {
                b'&' => {
                    let (name, rest) = rest.split_once(';').ok_or(BARE_AMPERSAND)?;
                    match self.resolve(name, dtd, nesting)? {
                        Reference::Character(character) => value.push(character),
                        Reference::Plain(text) => value.push_str(text),
                        Reference::Entity(text) => {
                            let room = self.room_in_tag.checked_sub(text.len());
                            self.room_in_tag = room
                                .ok_or("the tag expands to over an eighth of the memory budget")?;
                            self.attribute_value(&text, dtd, nesting + 1, value)?
                        }
                    }
                    rest
                }
                b'\r' if nesting == 0 && rest.starts_with('\n') => rest,
                b'\t' | b'\n' | b'\r' => {
                    value.push(' ');
                    rest
                }
                byte => {
                    return Err(format!(
                        "an attribute's value holds '{}'",
                        byte.escape_ascii()
                    ));
                }
            };
        }
        value.push_str(raw);
        Ok(())
    }
}
