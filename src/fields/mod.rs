//! Fields: the members of documents' metadata that an index can filter, group and sort by.
//!
//! A value lives in its document's metadata, so logs and merges carry it as they carry that. Each
//! segment indexes the values again as it is written.

mod record;
#[cfg(test)]
mod tests;
mod time;
mod value;

use std::sync::Arc;

#[cfg(feature = "input")]
pub use record::FILE_FIELDS;
pub use record::Record;
#[cfg(feature = "parquet")]
pub use time::parse as parse_time;
pub use value::{FieldValue, Key, MAX_KEY_BYTES};

use crate::encoding::{FieldReader, FieldWriter};
use crate::label::Label;
use crate::named::named;
use crate::{Error, Result};

const MAX_FIELDS: usize = 64;
const MAX_NAME_BYTES: usize = 255;

/// What the values of a [field](crate::Options::fields) are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldType {
    /// A signed integer of 64 bits.
    Integer = 1,
    /// Any number.
    Float = 2,
    /// A moment. One that is written without a zone is in UTC.
    Time = 3,
    /// A string of up to 1,000 bytes, compared byte by byte. `true` and `false` are strings too.
    String = 4,
    /// A list of such strings.
    Labels = 5,
}

named!(FieldType as "a field's type" {
    Integer = "integer",
    Float = "float",
    Time = "time",
    String = "string",
    Labels = "labels",
});

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: String,
    /// `None` until a document has a value.
    pub kind: Option<FieldType>,
    /// Whether the user named its type. Otherwise an integer becomes a float at its first fraction.
    is_declared: bool,
}

impl Field {
    /// Whether values that were stored under this type are values of the field.
    pub fn admits(&self, stored: Option<FieldType>) -> bool {
        stored.is_none()
            || stored == self.kind
            || (stored, self.kind) == (Some(FieldType::Integer), Some(FieldType::Float))
    }

    /// The same, once it has also seen values of the type `seen`. `None` if it cannot have those.
    fn widened(&self, seen: Option<FieldType>) -> Option<Self> {
        if self.admits(seen) {
            return Some(self.clone());
        }
        let wider = Self {
            kind: seen,
            ..self.clone()
        };
        (!self.is_declared && wider.admits(self.kind)).then_some(wider)
    }

    pub fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.put_blob(self.name.as_bytes());
        bytes.push(self.kind.map_or(0, |it| it as u8));
        bytes.push(self.is_declared.into());
    }

    pub fn decode(bytes: &mut FieldReader) -> Option<Self> {
        use FieldType::*;
        let name = str::from_utf8(bytes.blob()?).ok()?;
        let [kind, is_declared] = bytes.array()?;
        let kinds = [
            None,
            Some(Integer),
            Some(Float),
            Some(Time),
            Some(String),
            Some(Labels),
        ];
        Some(Self {
            name: name.to_owned(),
            kind: *kinds.get(usize::from(kind))?,
            is_declared: is_declared != 0,
        })
    }
}

/// The fields of an index. A clone is cheap.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fields(Arc<[Field]>);

impl std::ops::Deref for Fields {
    type Target = [Field];

    fn deref(&self) -> &[Field] {
        &self.0
    }
}

impl Fields {
    /// With those that the user has named, each as `NAME` or `NAME:TYPE`.
    pub fn with(&self, named: &[String]) -> Result<Self> {
        let mut all = self.to_vec();
        for spelling in named {
            let (name, kind) = match spelling.split_once(':') {
                Some((name, kind)) => (name.trim(), Some(kind.trim())),
                None => (spelling.trim(), None),
            };
            if name.is_empty()
                || name.len() > MAX_NAME_BYTES
                || name.contains(['=', '<', '>', '!', ',', '*'])
            {
                return Err(Error::invalid(format!(
                    "a field's name has 1 to {MAX_NAME_BYTES} bytes and none of = < > ! , : *, unlike {name:?}"
                )));
            }
            if kind == Some("none") {
                all.retain(|it| it.name != name);
                continue;
            }
            let field = Field {
                name: name.to_owned(),
                kind: kind.map(str::parse).transpose()?,
                is_declared: kind.is_some(),
            };
            match all.iter_mut().find(|it| it.name == name) {
                Some(known) if field.is_declared => *known = field,
                Some(_) => {}
                None => all.push(field),
            }
        }
        if all.len() > MAX_FIELDS {
            return Err(Error::invalid(format!(
                "an index has at most {MAX_FIELDS} fields, not {}",
                all.len()
            )));
        }
        Ok(Self(all.into()))
    }

    pub fn get(&self, name: &str) -> Result<&Field> {
        self.iter().find(|it| it.name == name).ok_or_else(|| {
            let known = Vec::from_iter(self.iter().map(|it| &it.name[..])).join(", ");
            Error::invalid(match self.is_empty() {
                true => format!("the index has no field {name:?}, nor any other; a load names them with --fields"),
                false => format!("the index has no field {name:?}, only {known}"),
            })
        })
    }

    /// Takes over the type that the same field has elsewhere, or says why it cannot.
    pub fn learn(&mut self, other: &Field) -> Result<(), String> {
        let Some(number) = self.iter().position(|it| it.name == other.name) else {
            return Ok(());
        };
        let own = &self[number];
        if own.admits(other.kind) {
            return Ok(());
        }
        let wider = own.widened(other.kind).ok_or_else(|| {
            let [own, new] = [own.kind, other.kind].map(|it| it.map_or("", FieldType::name));
            format!("the field {0:?} has the type {own} in the index, and {new} in the new documents; name its type, as in {0}:{own}", other.name)
        })?;
        Arc::make_mut(&mut self.0)[number] = wider;
        Ok(())
    }

    /// Gives `visit` each field's number, and the keys of a document's values or what is wrong with
    /// them. A field's first value settles its type.
    pub fn read(
        &mut self,
        label: &Label<impl AsRef<[u8]>>,
        mut visit: impl FnMut(usize, Result<&[Key], String>) -> Result<()>,
    ) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        let record = Record::of(label);
        for number in 0..self.len() {
            match record.read(&self[number]) {
                Ok((kind, keys)) => {
                    if kind != self[number].kind {
                        Arc::make_mut(&mut self.0)[number].kind = kind;
                    }
                    visit(number, Ok(&keys))?;
                }
                Err(cause) => visit(number, Err(cause))?,
            }
        }
        Ok(())
    }

    /// Fails if a new document has a value of the wrong type. Nothing is learnt from it then.
    pub fn check(&mut self, label: &Label<impl AsRef<[u8]>>) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        let mut learnt = self.clone();
        learnt.read(label, |_, keys| {
            keys.map(drop)
                .map_err(|cause| Error::input(label.name.as_ref(), cause))
        })?;
        *self = learnt;
        Ok(())
    }

    pub fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.put_u16(self.len() as u16);
        self.iter().for_each(|it| it.encode(bytes));
    }

    pub fn decode(bytes: &mut FieldReader) -> Option<Self> {
        let count = bytes.u16().filter(|&it| usize::from(it) <= MAX_FIELDS)?;
        (0..count)
            .map(|_| Field::decode(bytes))
            .collect::<Option<_>>()
            .map(Self)
    }
}
