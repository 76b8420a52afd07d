//! One condition on a field.

use std::cmp::Ordering;
use std::ops::Range;

use crate::fields::{Field, Fields, Key};
use crate::named::named;
use crate::pager::Context;
use crate::segment::StoredField;
use crate::{Error, FieldType, FieldValue, Result};

const SIGNS: [char; 4] = ['=', '<', '>', '!'];

/// How a field's value is to compare with the one in a [`Filter`](crate::Filter).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Comparison {
    /// `=`
    Equal,
    /// `!=`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    AtMost,
    /// `>`
    Greater,
    /// `>=`
    AtLeast,
}

named!(Comparison as "a comparison" {
    Equal = "=",
    NotEqual = "!=",
    Less = "<",
    AtMost = "<=",
    Greater = ">",
    AtLeast = ">=",
});

impl Comparison {
    fn admits(self, ordering: Ordering) -> bool {
        match self {
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::Less => ordering.is_lt(),
            Self::AtMost => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::AtLeast => ordering.is_ge(),
        }
    }
}

/// A condition as the caller has given it.
#[derive(Clone, Debug)]
pub enum Given {
    Text(String),
    Parts(String, Comparison, Option<FieldValue>),
}

fn parse(text: &str) -> Result<Given> {
    let refusal = |cause: &str| Error::invalid(format!("the condition {text:?} {cause}"));
    let (name, rest) = text.split_at(text.find(SIGNS).unwrap_or(text.len()));
    let value = rest.trim_start_matches(SIGNS);
    let comparison = match &rest[..rest.len() - value.len()] {
        "==" => Comparison::Equal,
        "<>" => Comparison::NotEqual,
        sign => sign
            .parse()
            .map_err(|_| refusal("is not NAME OP VALUE, where OP is one of = != < <= > >="))?,
    };
    let value = value.trim();
    let joins_two = |word: &&str| {
        value
            .to_lowercase()
            .split_once(word)
            .is_some_and(|it| it.1.contains(['=', '<', '>']))
    };
    let quoted = ['"', '\''].into_iter().find_map(|it| {
        value
            .strip_prefix(it)?
            .strip_suffix(it)
            .filter(|inner| !inner.contains(it))
    });
    let value = match quoted {
        Some(inner) => Some(inner.into()),
        None if value.is_empty() => return Err(refusal("has no value; an empty string is \"\"")),
        None if [" and ", " or ", "&&", "||"].iter().any(joins_two) => {
            return Err(refusal(
                "seems to join two; give each on its own, or put the value in quotes",
            ));
        }
        None if value.eq_ignore_ascii_case("null") => None,
        None => Some(value.into()),
    };
    if value.is_none() && ![Comparison::Equal, Comparison::NotEqual].contains(&comparison) {
        return Err(refusal("has null, which takes only = and !="));
    }
    Ok(Given::Parts(name.trim().to_owned(), comparison, value))
}

pub struct Condition {
    pub field: Field,
    comparison: Comparison,
    /// `None` stands for no value.
    key: Option<Key>,
}

impl Condition {
    pub fn new(given: &Given, fields: &Fields) -> Result<Self> {
        let (name, comparison, value) = match given {
            Given::Text(text) => return Self::new(&parse(text)?, fields),
            Given::Parts(name, comparison, value) => (name, *comparison, value),
        };
        let field = fields.get(name)?;
        Ok(Self {
            field: field.clone(),
            comparison,
            key: value
                .as_ref()
                .map(|it| field.key_to_compare(it))
                .transpose()?,
        })
    }

    pub fn is_on_labels(&self) -> bool {
        self.field.kind == Some(FieldType::Labels)
    }

    /// The label that it wants a document to lack, if that is what it says.
    pub fn unwanted_label(&self) -> Option<&Key> {
        self.key
            .as_ref()
            .filter(|_| self.is_on_labels() && self.comparison == Comparison::NotEqual)
    }

    /// For a document with these values.
    pub fn holds_for(&self, keys: &[Key]) -> bool {
        if let Some(label) = self.unwanted_label() {
            return !keys.contains(label);
        }
        match &self.key {
            Some(key) => keys.iter().any(|it| self.comparison.admits(it.cmp(key))),
            None => keys.is_empty() == (self.comparison == Comparison::Equal),
        }
    }

    /// By the segment's range of values alone.
    pub fn may_hold_in(&self, stored: StoredField) -> bool {
        let table = stored.table;
        let Some(key) = self
            .key
            .as_ref()
            .filter(|_| self.unwanted_label().is_none())
        else {
            return true;
        };
        let possible = table.least.cmp(key)..=table.greatest.cmp(key);
        let mut orderings = [Ordering::Less, Ordering::Equal, Ordering::Greater].into_iter();
        table.valued > 0 && orderings.any(|it| possible.contains(&it) && self.comparison.admits(it))
    }

    /// The places of the entries that pass, in order.
    pub fn places_in(&self, stored: StoredField, cx: &mut Context) -> Result<Vec<Range<u64>>> {
        let valued = stored.table.valued;
        let (before, equal, after) = match &self.key {
            Some(key) => {
                let equal = stored.places_with(key, cx)?;
                (0..equal.start, equal.clone(), equal.end..valued)
            }
            None => (0..valued, valued..stored.entries(), 0..0),
        };
        let each = [
            (Ordering::Less, before),
            (Ordering::Equal, equal),
            (Ordering::Greater, after),
        ];
        Ok(each
            .into_iter()
            .filter(|it| self.comparison.admits(it.0))
            .map(|it| it.1)
            .collect())
    }
}
