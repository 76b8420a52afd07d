//! Checking a field's index against the metadata.
//!
//! The tables are in different orders, so each is read once and gives a sum of hashes of its entries.

use std::hash::{BuildHasher, RandomState};
use std::num::Wrapping;

use super::{StoredField, ValuePage};
use crate::Result;
use crate::fields::{Key, Record};
use crate::pager::Context;
use crate::segment::documents::{Documents, LabelReader};

impl StoredField<'_> {
    pub(in crate::segment) fn verify(self, documents: Documents) -> Result<()> {
        let table = self.table;
        table.directory.verify(self.file)?;
        let hasher = RandomState::new();
        let hash_of_value = |id: u32, key: Option<&[u8]>| Wrapping(hasher.hash_one((id, key)));
        let hash_of_place = |id: u32, place: u64| Wrapping(hasher.hash_one((place, id)));
        let mut sum = Wrapping(0);

        let cx = &mut Context::default();
        let mut page = ValuePage::default();
        let mut last: Option<(bool, Key, u32)> = None;
        let mut is_in_order = true;
        for place in 0..self.entries() {
            let mut id = 0;
            self.for_each_at(place..place + 1, cx, |_, it| id = it)?;
            let key = (place < table.valued)
                .then(|| page.key_at(self, place, cx))
                .transpose()?;
            sum += hash_of_value(id, key) + hash_of_place(id, place);
            is_in_order &= place > 0 || key.is_none_or(|it| it == &table.least[..]);
            is_in_order &= place + 1 != table.valued || key == Some(&table.greatest);
            let entry = Some((key.is_none(), key.unwrap_or_default().into(), id));
            is_in_order &= last < entry;
            last = entry;
        }
        if !is_in_order {
            return Err(self.damaged("its values are out of order"));
        }

        let mut labels = LabelReader::default();
        for id in 0..self.documents {
            cx.check_cancelled()?;
            self.places_of(id, cx, |place| sum -= hash_of_place(id, place))?;
            let keys = Record::of(&labels.label(documents, id, cx)?).keys(&table.field);
            keys.iter()
                .for_each(|key| sum -= hash_of_value(id, Some(key)));
            if keys.is_empty() {
                sum -= hash_of_value(id, None);
            }
        }
        if sum != Wrapping(0) {
            return Err(self.damaged("its values are not those of the metadata"));
        }
        Ok(())
    }
}
