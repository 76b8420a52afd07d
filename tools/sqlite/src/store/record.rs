//! A row's *record*: what its indexed text does not say of its values. It is the metadata of the row's document
//! in the first segment.

use super::encoding;
use crate::definition::Definition;
use crate::error::Result;
use crate::sqlite::Value;

/// A row weighs this much besides its bytes. That bounds the rows of a part, and the pending ones.
const ROW_WEIGHT: u64 = 64;

const NULL: u8 = 0;
const INTEGER: u8 = 1;
const REAL: u8 = 2;
const TEXT: u8 = 3;
const BLOB: u8 = 4;

pub fn weight_of(values: &[Value]) -> u64 {
    ROW_WEIGHT + values.iter().map(|it| it.bytes().len() as u64).sum::<u64>()
}

/// It is empty if all values are indexed text.
pub fn record_of(definition: &Definition, values: &[Value]) -> Vec<u8> {
    let mut record = Vec::new();
    for (number, (column, value)) in (0..).zip(definition.columns.iter().zip(values)) {
        let mut payload = Vec::new();
        let kind = match *value {
            Value::Text(_) if column.is_indexed => continue,
            Value::Null => NULL,
            Value::Integer(it) => {
                encoding::put(&mut payload, (it << 1 ^ it >> 63) as u64);
                INTEGER
            }
            Value::Real(it) => {
                payload.extend(it.to_le_bytes());
                REAL
            }
            Value::Text(_) => TEXT,
            Value::Blob(_) => BLOB,
        };
        payload.extend(if column.is_indexed {
            &[]
        } else {
            value.bytes()
        });
        encoding::put(&mut record, number << 3 | u64::from(kind));
        encoding::put(&mut record, payload.len() as u64);
        record.append(&mut payload);
    }
    record
}

/// The value of a column, or `None` if the record is malformed. `text` gives its indexed text, if it has any.
pub fn value_in(
    record: &[u8],
    column: usize,
    text: impl FnOnce() -> Result<Option<Vec<u8>>>,
) -> Result<Option<Value>> {
    let Some((kind, mut payload)) = entry_of(record, column) else {
        return Ok(None);
    };
    Ok(match kind {
        NULL => Some(Value::Null),
        INTEGER => encoding::take(&mut payload)
            .map(|it| Value::Integer((it >> 1) as i64 ^ -((it & 1) as i64))),
        REAL => payload
            .try_into()
            .ok()
            .map(|it| Value::Real(f64::from_le_bytes(it))),
        TEXT => Some(Value::Text(text()?.unwrap_or_else(|| payload.into()))),
        BLOB => Some(Value::Blob(text()?.unwrap_or_else(|| payload.into()))),
        _ => None,
    })
}

fn entry_of(mut record: &[u8], column: usize) -> Option<(u8, &[u8])> {
    while !record.is_empty() {
        let (head, len) = (encoding::take(&mut record)?, encoding::take(&mut record)?);
        let payload = record.split_off(..len as usize)?;
        if head >> 3 == column as u64 {
            return Some((head as u8 & 7, payload));
        }
    }
    Some((TEXT, &[]))
}
