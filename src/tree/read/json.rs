//! JSON as a tree. Members are sorted by key, so a value is first put aside whole, as records that
//! know their ends, and then walked in the right order.

use std::ops::Range;

use bytes::Bytes;

use crate::parse::{Cursor, Parsed, json, malformed};
use crate::storage::Spool;
use crate::tree::builder::MAX_DEPTH;
use crate::tree::notation::{Kind, TreeSink};
use crate::{Result, memory};

/// A record is one of these, its line, the end of its label, its own end, its label and its
/// children.
const OBJECT: u8 = 0;
const ARRAY: u8 = 1;
const MEMBER: u8 = 2;
const STRING: u8 = 3;
const SCALAR: u8 = 4;

const LINE: usize = 1;
const LABEL_END: usize = 9;
const END: usize = 17;
const HEADER_BYTES: usize = 25;

struct Records {
    spool: Spool,
    /// The kind and the start of each open record.
    open: Vec<(u8, u64)>,
}

impl Records {
    fn open(
        &mut self,
        kind: u8,
        text: &mut Cursor,
        label: impl FnOnce(&mut Cursor, &mut Spool) -> Parsed<()>,
    ) -> Parsed<()> {
        if self.open.len() == MAX_DEPTH {
            return malformed(format!(
                "the tree is nested over {MAX_DEPTH} deep at column {}",
                text.column()
            ));
        }
        text.skip_space()?;
        let start = self.spool.len();
        self.open.push((kind, start));
        self.spool.push(&[kind])?;
        self.spool
            .push([text.line, 0, 0].map(u64::to_le_bytes).as_flattened())?;
        label(text, &mut self.spool)?;
        Ok(self
            .spool
            .overwrite_u64(start + LABEL_END as u64, self.spool.len())?)
    }

    fn close(&mut self) -> Result<()> {
        let start = self.open.pop().map_or(0, |open| open.1);
        self.spool
            .overwrite_u64(start + END as u64, self.spool.len())
    }

    /// Opens the next value. Returns whether it is whole, or else has children to come.
    fn open_value(&mut self, text: &mut Cursor) -> Parsed<bool> {
        let (kind, brackets) = match text.skip_space()? {
            Some(b'{') => (OBJECT, b"{}"),
            Some(b'[') => (ARRAY, b"[]"),
            Some(b'"') => {
                self.open(STRING, text, |text, spool| {
                    text.advance(1);
                    json::rest_of_string(text, |bytes| Ok(spool.push(bytes)?))
                })?;
                return Ok(true);
            }
            _ => {
                self.open(SCALAR, text, |text, spool| {
                    let mut token = Vec::new();
                    json::scalar(text, &mut token)?;
                    Ok(spool.push(&token)?)
                })?;
                return Ok(true);
            }
        };
        self.open(kind, text, |_, spool| Ok(spool.push(brackets)?))?;
        text.advance(1);
        json::accept(text, brackets[1])
    }

    /// Closes the value that has just ended, and all that end with it.
    fn close_value(&mut self, text: &mut Cursor) -> Parsed<()> {
        loop {
            self.close()?;
            match self.open.last() {
                Some((MEMBER, _)) => {}
                None => return Ok(()),
                Some(_) if json::accept(text, b',')? => return Ok(()),
                Some((OBJECT, _)) => json::expect(text, b'}', "',' or '}'")?,
                Some(_) => json::expect(text, b']', "',' or ']'")?,
            }
        }
    }
}

pub struct Value(Bytes);

/// The children that are still to be written.
enum Children {
    InOrder(Range<usize>),
    /// The next one is last.
    Sorted(Vec<usize>),
}

impl Value {
    pub fn read(text: &mut Cursor, spool: Spool) -> Parsed<Self> {
        let mut records = Records {
            spool,
            open: Vec::new(),
        };
        loop {
            if let Some((OBJECT, _)) = records.open.last() {
                records.open(MEMBER, text, |text, spool| {
                    json::key(text, |bytes| Ok(spool.push(bytes)?))
                })?;
            }
            if records.open_value(text)? {
                records.close_value(text)?;
            }
            if records.open.is_empty() {
                return Ok(Self(records.spool.into_bytes()?));
            }
        }
    }

    fn field(&self, record: usize, field: usize) -> usize {
        u64::from_le_bytes(self.0[record + field..].as_chunks().0[0]) as usize
    }

    fn label(&self, record: usize) -> &[u8] {
        &self.0[record + HEADER_BYTES..self.field(record, LABEL_END)]
    }

    fn children(&self, record: usize) -> Children {
        Children::InOrder(self.field(record, LABEL_END)..self.field(record, END))
    }

    fn next(&self, children: &mut Children) -> Option<usize> {
        match children {
            Children::InOrder(rest) => (rest.start < rest.end).then(|| {
                let next = self.field(rest.start, END);
                std::mem::replace(&mut rest.start, next)
            }),
            Children::Sorted(records) => records.pop(),
        }
    }

    /// The value at a path of keys, with dots between them. A key that has a dot in it wins.
    fn value_at(&self, object: usize, path: &[u8]) -> Option<usize> {
        let members = || {
            let mut children = self.children(object);
            std::iter::from_fn(move || self.next(&mut children)).filter(|&it| self.0[it] == MEMBER)
        };
        let within = |member| {
            let rest = path.strip_prefix(self.label(member))?.strip_prefix(b".")?;
            self.value_at(self.field(member, LABEL_END), rest)
        };
        let whole = members().find(|&it| self.label(it) == path);
        (whole.map(|it| self.field(it, LABEL_END))).or_else(|| members().find_map(within))
    }

    /// The string or number at this path, if the value is an object that has one.
    pub fn member(&self, path: &[u8]) -> Option<&[u8]> {
        let value = self.value_at(0, path)?;
        let is_number =
            self.0[value] == SCALAR && self.label(value).last().is_some_and(u8::is_ascii_digit);
        (self.0[value] == STRING || is_number).then(|| self.label(value))
    }

    pub fn write(&self, tree: &mut dyn TreeSink) -> Result<()> {
        let mut open = vec![self.open(0, tree)?];
        while let Some(children) = open.last_mut() {
            match self.next(children) {
                Some(record) => open.push(self.open(record, tree)?),
                None => {
                    open.pop();
                    tree.close()?;
                }
            }
        }
        Ok(())
    }

    fn open(&self, record: usize, tree: &mut dyn TreeSink) -> Result<Children> {
        let kind = if self.0[record] == STRING {
            Kind::Text
        } else {
            Kind::Label
        };
        tree.open(kind, self.field(record, LINE) as u64)?;
        self.label(record)
            .chunks(1 << 16)
            .try_for_each(|piece| tree.label(piece))?;
        let mut children = self.children(record);
        if self.0[record] != OBJECT {
            return Ok(children);
        }
        let mut members = Vec::new();
        while let Some(member) = self.next(&mut children) {
            memory::reserve(&mut members, 1)?;
            members.push(member);
        }
        members.sort_unstable_by_key(|&member| std::cmp::Reverse((self.label(member), member)));
        Ok(Children::Sorted(members))
    }
}
