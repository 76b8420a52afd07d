//! The removed rows of a part, as a bitmap with 64 bits to a row of a shadow table.

use std::collections::BTreeMap;

use super::{LivePart, Part};
use crate::error::Result;
use crate::sqlite::Value;

/// A key has the number of a word in so many bits, below the id of its part.
pub const WORD_BITS: u32 = 20;

/// All the removed rows of a part: the words that are not zero, by their numbers.
pub struct Marks(BTreeMap<u32, u64>);

impl Marks {
    pub fn has(&self, row: u32) -> bool {
        self.0
            .get(&(row / 64))
            .is_some_and(|it| it >> (row % 64) & 1 == 1)
    }

    /// Those that `other` lacks, in order.
    pub fn less<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = u32> + 'a {
        let words = self
            .0
            .iter()
            .map(|(number, bits)| (number, bits & !other.0.get(number).unwrap_or(&0)));
        let words = words.filter(|it| it.1 != 0);
        words.flat_map(|(number, bits)| {
            (0..64)
                .filter(move |it| bits >> it & 1 == 1)
                .map(move |it| 64 * number + it)
        })
    }

    pub fn count(&self) -> u32 {
        self.0.values().map(|it| it.count_ones()).sum()
    }
}

/// Keeps the last word. Use each with one part, and only until the table changes.
#[derive(Default)]
pub struct RemovedReader(Option<(u32, i64)>);

impl RemovedReader {
    pub fn has(&mut self, live: &LivePart, row: u32) -> Result<bool> {
        if live.removed == 0 {
            return Ok(false);
        }
        let bits = match self.0 {
            Some((number, bits)) if number == row / 64 => bits,
            _ => live
                .part
                .shadow()
                .integer(
                    "SELECT bits FROM $removed WHERE id = ?1",
                    &[live.part.key_of(row)],
                )?
                .unwrap_or(0),
        };
        self.0 = Some((row / 64, bits));
        Ok(bits >> (row % 64) & 1 == 1)
    }
}

impl Part {
    fn key_of(&self, row: u32) -> Value {
        (self.id << WORD_BITS | i64::from(row / 64)).into()
    }

    /// Removes a live row.
    pub fn remove(&self, row: u32) -> Result<()> {
        self.shadow().execute(
            "INSERT INTO $removed VALUES (?1, ?2) ON CONFLICT (id) DO UPDATE SET bits = bits | ?2",
            &[self.key_of(row), (1 << (row % 64)).into()],
        )?;
        self.shadow().execute(
            "UPDATE $parts SET removed = removed + 1 WHERE id = ?1",
            &[self.id.into()],
        )
    }

    pub fn marks(&self) -> Result<Marks> {
        let keys = [0, self.description.rows - 1].map(|it| self.key_of(it));
        let mut rows = self.shadow().query(
            "SELECT id - ?1, bits FROM $removed WHERE id BETWEEN ?1 AND ?2",
            &keys,
        )?;
        let mut words = BTreeMap::new();
        while rows.step()? {
            let (number, bits) = (rows.integer(0)? as u32, rows.integer(1)? as u64);
            if bits != 0 && 64 * number + bits.ilog2() >= self.description.rows {
                return Err(self.damaged("a row that it never had is removed"));
            }
            words.insert(number, bits);
        }
        Ok(Marks(words))
    }

    pub fn forget_marks(shadow: &super::Shadow, id: i64) -> Result<()> {
        let keys = [id << WORD_BITS, id << WORD_BITS | ((1 << WORD_BITS) - 1)].map(Value::from);
        shadow.execute("DELETE FROM $removed WHERE id BETWEEN ?1 AND ?2", &keys)
    }
}
