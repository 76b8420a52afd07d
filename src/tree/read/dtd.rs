//! What the internal subset of a DOCTYPE declares. Nothing outside the file is ever read.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use super::{entities, xhtml};

pub struct AttributeRule {
    /// Values of any other type have their spaces collapsed.
    pub is_cdata: bool,
    pub default: Option<String>,
}

#[derive(Default)]
pub struct Dtd {
    /// The replacement text of each general entity, or `None` for an external one.
    pub entities: HashMap<String, Option<Rc<str>>>,
    /// By the name of their element, and then by their own.
    pub attributes: HashMap<String, BTreeMap<String, AttributeRule>>,
    /// Whether XHTML's entities follow those of the file.
    pub is_xhtml: bool,
}

/// Names, quoted strings, lists in parentheses and single marks, without comments and instructions.
struct Tokens<'a>(&'a str);

impl<'a> Iterator for Tokens<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        loop {
            let text = self.0.trim_ascii_start();
            let through = |from: usize, end: &str| {
                text[from..]
                    .find(end)
                    .map_or(text.len(), |at| from + at + end.len())
            };
            let (len, is_kept) = match text.as_bytes() {
                [] => return None,
                [b'<', b'!', b'-', b'-', ..] => (through(4, "-->"), false),
                [b'<', b'?', ..] => (through(2, "?>"), false),
                [b'"' | b'\'', ..] => (through(1, &text[..1]), true),
                [b'(', ..] => (through(1, ")"), true),
                [b'>' | b'[' | b']', ..] => (1, true),
                _ => {
                    let is_end = |(at, it): &(usize, char)| {
                        *at > 0 && (it.is_ascii_whitespace() || "<>[](\"'".contains(*it))
                    };
                    (
                        text.char_indices()
                            .find(is_end)
                            .map_or(text.len(), |end| end.0),
                        true,
                    )
                }
            };
            self.0 = &text[len..];
            if is_kept {
                return Some(&text[..len]);
            }
        }
    }
}

fn unquoted(token: &str) -> Option<&str> {
    ['"', '\'']
        .into_iter()
        .find_map(|quote| token.strip_prefix(quote)?.strip_suffix(quote))
}

impl Dtd {
    /// Of two declarations of one thing, the first counts.
    pub fn parse(doctype: &str, is_standalone: bool) -> Result<Self, String> {
        let (mut dtd, mut tokens) = (Self::default(), Tokens(doctype));
        // A parameter entity is not expanded, and might declare what follows it differently, unless
        // the file says that it stands alone.
        let matters =
            |token: &&str| token.starts_with("<!") || token.starts_with('%') && !is_standalone;
        while let Some(keyword) = tokens.find(matters) {
            if keyword.starts_with('%') {
                return Ok(dtd);
            }
            let words: Vec<_> = tokens.by_ref().take_while(|&token| token != ">").collect();
            match (keyword, &words[..]) {
                ("<!ELEMENT" | "<!NOTATION", _) | ("<!ENTITY", ["%", ..]) => {}
                ("<!ENTITY", [name, "SYSTEM" | "PUBLIC", ..]) => {
                    dtd.entities.entry(name.to_string()).or_default();
                }
                ("<!ENTITY", [name, value]) if unquoted(value).is_some() => {
                    let text = entities::with_characters_resolved(&value[1..value.len() - 1])?;
                    dtd.entities
                        .entry(name.to_string())
                        .or_insert(Some(text.into()));
                }
                ("<!ATTLIST", words) if words.iter().any(|word| word.starts_with('%')) => {
                    if !is_standalone {
                        return Ok(dtd);
                    }
                }
                ("<!ATTLIST", [element, rules @ ..]) => dtd.add_rules(element, rules)?,
                _ => {
                    return Err(format!(
                        "the declaration {keyword} {} is malformed",
                        words.first().unwrap_or(&"")
                    ));
                }
            }
        }
        let head = Tokens(doctype).take_while(|&token| token != "[");
        dtd.is_xhtml = head.filter_map(unquoted).any(xhtml::is_named_by);
        Ok(dtd)
    }

    fn add_rules(&mut self, element: &str, words: &[&str]) -> Result<(), String> {
        let rules = self.attributes.entry(element.to_owned()).or_default();
        let ends_rule =
            |word: &&str| ["#REQUIRED", "#IMPLIED"].contains(word) || unquoted(word).is_some();
        for rule in words.split_inclusive(ends_rule) {
            let [name, kind, .., default] = rule else {
                return Err(format!("the declaration <!ATTLIST {element} is malformed"));
            };
            rules.entry(name.to_string()).or_insert(AttributeRule {
                is_cdata: *kind == "CDATA",
                default: unquoted(default).map(str::to_owned),
            });
        }
        Ok(())
    }
}
