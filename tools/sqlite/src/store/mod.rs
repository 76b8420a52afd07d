//! What a table keeps in its shadow tables. storage-format.md describes them.

mod blocks;
mod encoding;
mod part;
mod record;
mod removed;
mod rowids;
mod rows;
mod shadow;

use std::cell::RefCell;
use std::rc::Rc;

pub use blocks::{BLOCK_BYTES, sealed};
pub use part::{ColumnFile, Description, Part};
pub use record::{record_of, weight_of};
pub use removed::{Marks, RemovedReader};
pub use rowids::RowidsWriter;
pub use rows::Row;
pub use shadow::{SUFFIXES, Shadow};
use sufdex::host::Host;

use crate::error::{Error, Result};
use crate::sqlite::Value;

pub const FORMAT_VERSION: i64 = 3;

/// A part that queries see, as it is now.
#[derive(Clone)]
pub struct LivePart {
    pub part: Rc<Part>,
    /// How many of its rows are removed.
    pub removed: u32,
}

impl LivePart {
    pub fn rows(&self) -> u32 {
        self.part.description.rows - self.removed
    }

    /// About what its live rows weigh.
    pub fn weight(&self) -> u64 {
        self.part.mean_weight() * u64::from(self.rows())
    }
}

/// Where a live row is.
pub enum Place {
    Pending,
    InPart(Rc<Part>, u32),
}

pub struct Store {
    pub shadow: Rc<Shadow>,
    pub host: Host,
    /// Those of the last listing, so that their pages stay in the pool.
    known: RefCell<Vec<Rc<Part>>>,
}

impl Store {
    pub fn new(shadow: Shadow) -> Result<Self> {
        Ok(Self {
            host: Host::new(&shadow.definition.options)?,
            shadow: Rc::new(shadow),
            known: RefCell::default(),
        })
    }

    /// The live parts, as the current transaction has them.
    pub fn parts(&self) -> Result<Vec<LivePart>> {
        let mut unexplained = self.sum_of_digests()?;
        let mut rows = self.shadow.query(
            "SELECT id, digest, removed FROM $parts WHERE state = 'live'",
            &[],
        )?;
        let mut live = Vec::new();
        while rows.step()? {
            let (id, digest) = (rows.integer(0)?, rows.integer(1)?);
            // A rollback frees an id for another part.
            let known = self
                .known
                .borrow()
                .iter()
                .find(|it| (it.id, it.digest) == (id, digest))
                .cloned();
            let part = known.map_or_else(|| Part::open(self, id, digest).map(Rc::new), Ok)?;
            let removed = u32::try_from(rows.integer(2)?)
                .ok()
                .filter(|&it| it <= part.description.rows);
            let removed =
                removed.ok_or_else(|| part.damaged("it has lost more rows than it had"))?;
            live.push(LivePart { part, removed });
            unexplained = unexplained.wrapping_sub(digest);
        }
        if unexplained != 0 {
            return Err(self.shadow.damaged("a part is missing, or does not belong"));
        }
        self.known
            .replace(live.iter().map(|it| Rc::clone(&it.part)).collect());
        Ok(live)
    }

    /// That of the live parts. It also checks that the shadow tables are this table's, in a known format.
    pub fn sum_of_digests(&self) -> Result<i64> {
        let mut config = self
            .shadow
            .query("SELECT version, shape, digests FROM $config", &[])?;
        if !config.step()? {
            return Err(self.shadow.damaged("it has no configuration"));
        }
        match config.integer(0)? {
            FORMAT_VERSION if config.value(1)? == self.shadow.shape => config.integer(2),
            version if version > FORMAT_VERSION => Err(Error::invalid(format!(
                "{}: written by a newer sufdex: it has format version {version}, and this one reads {FORMAT_VERSION}",
                self.shadow.name()
            ))),
            _ => Err(self
                .shadow
                .damaged("its version, columns or folding are not those of its definition")),
        }
    }

    /// Makes a part live, or takes it from the live ones.
    pub fn set_live(&self, part: &Part, is_live: bool) -> Result<()> {
        let (state, change) = if is_live {
            ("live", part.digest)
        } else {
            ("dead", part.digest.wrapping_neg())
        };
        let sum = self.sum_of_digests()?.wrapping_add(change);
        self.shadow.execute(
            "UPDATE $parts SET state = ?2 WHERE id = ?1",
            &[part.id.into(), state.into()],
        )?;
        self.shadow
            .execute("UPDATE $config SET digests = ?1", &[sum.into()])
    }

    pub fn find(&self, parts: &[LivePart], rowid: i64) -> Result<Option<Place>> {
        if self
            .shadow
            .query(
                "SELECT 1 FROM $pending WHERE id = ?1",
                &[Value::from(rowid)],
            )?
            .step()?
        {
            return Ok(Some(Place::Pending));
        }
        for live in parts {
            if let Some(row) = live.part.rows_within(&(rowid..=rowid))?.next()
                && !RemovedReader::default().has(live, row)?
            {
                return Ok(Some(Place::InPart(Rc::clone(&live.part), row)));
            }
        }
        Ok(None)
    }
}
