//! One page of keys. Each is stored as far as it differs from the one before, so together they are
//! a trie. Every so often a *restart* stores a whole key, so that a search can bisect.

use crate::encoding::bits::BitWriter;
use crate::encoding::{BitReader, golomb_bits};
use crate::scan::common_prefix;
use crate::segment::sparse::alphabet::Alphabet;
use crate::sort::DEPTH_CAP;

const RESTART_INTERVAL: usize = 32;
const COUNT_BITS: u32 = 20;
const NUMBER_BITS: u32 = 52;
const ORDER_BITS: u32 = 4;
const OFFSET_BITS: u32 = 20;
const HEADER_BITS: usize = (COUNT_BITS + NUMBER_BITS + ORDER_BITS) as usize;
const RESTART_BITS: usize = (OFFSET_BITS + NUMBER_BITS) as usize;
const SHARED_ORDER: u32 = 3;
const REST_ORDER: u32 = 1;

#[derive(Clone, Default)]
pub struct Entry {
    pub key: Vec<u8>,
    /// A tied key sorts just after the same bytes untied, and may come many times.
    pub is_tied: bool,
    /// Its number within its level.
    pub index: u64,
    /// The sum of the weights before it.
    pub before: u64,
    /// At least 1.
    pub weight: u64,
}

impl Entry {
    pub fn order(&self) -> (&[u8], bool) {
        (&self.key, self.is_tied)
    }

    pub fn after(&self) -> u64 {
        self.before.saturating_add(self.weight)
    }

    pub fn follows(&self, last: &Self) -> bool {
        (self.index, self.before) == (last.index + 1, last.after())
            && (last.order() < self.order() || self.is_tied && last.order() == self.order())
    }
}

pub struct PageBuilder<'a> {
    alphabet: &'a Alphabet,
    weight_order: u32,
    room: usize,
    /// The keys that differ from the ones before, end to end.
    rests: Vec<u8>,
    fields: Vec<Fields>,
    /// The offset and the weight before of each restart.
    restarts: Vec<(usize, u64)>,
    entry_bits: usize,
    last_key: Vec<u8>,
    /// The first entry, with the weight of all.
    summary: Entry,
}

struct Fields {
    shared: usize,
    rest: usize,
    is_tied: bool,
    weight: u64,
}

impl<'a> PageBuilder<'a> {
    pub fn new(alphabet: &'a Alphabet, payload_bytes: usize, weight_order: u32) -> Self {
        Self {
            alphabet,
            weight_order,
            room: 8 * payload_bytes - HEADER_BITS,
            rests: Vec::new(),
            fields: Vec::new(),
            restarts: Vec::new(),
            entry_bits: 0,
            last_key: Vec::new(),
            summary: Entry::default(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.fields.is_empty()
    }

    /// Adds the next entry if it fits. Any three fit an empty page.
    pub fn try_push(&mut self, key: &[u8], is_tied: bool, weight: u64) -> bool {
        let restarts = self.fields.len().is_multiple_of(RESTART_INTERVAL);
        let shared = if restarts {
            0
        } else {
            common_prefix(&self.last_key, key)
        };
        let rest = key.len() - shared;
        let bits = golomb_bits(shared as u64, SHARED_ORDER)
            + golomb_bits(rest as u64, REST_ORDER)
            + rest * self.alphabet.width as usize
            + 1
            + golomb_bits(weight - 1, self.weight_order);
        let table_bits = RESTART_BITS * (self.restarts.len() + usize::from(restarts));
        if table_bits + self.entry_bits + bits > self.room {
            return false;
        }
        if self.is_empty() {
            (self.summary.key, self.summary.is_tied) = (key.to_vec(), is_tied);
        }
        if restarts {
            self.restarts.push((self.entry_bits, self.summary.after()));
        }
        self.fields.push(Fields {
            shared,
            rest,
            is_tied,
            weight,
        });
        self.rests.extend_from_slice(&key[shared..]);
        self.last_key.truncate(shared);
        self.last_key.extend_from_slice(&key[shared..]);
        self.entry_bits += bits;
        self.summary.weight += weight;
        true
    }

    /// Returns the page and its summary, and starts on the next page of the level.
    pub fn take(&mut self) -> (Vec<u8>, Entry) {
        let next = Entry {
            index: self.summary.index + self.fields.len() as u64,
            before: self.summary.after(),
            ..Entry::default()
        };
        let mut payload = Vec::new();
        let mut writer = BitWriter::new(&mut payload);
        writer.push(self.fields.len() as u64, COUNT_BITS);
        writer.push(self.summary.index, NUMBER_BITS);
        writer.push(self.weight_order.into(), ORDER_BITS);
        for (offset, before) in self.restarts.drain(..) {
            writer.push(offset as u64, OFFSET_BITS);
            writer.push(before, NUMBER_BITS);
        }
        let mut rests = &self.rests[..];
        for fields in self.fields.drain(..) {
            writer.push_golomb(fields.shared as u64, SHARED_ORDER);
            writer.push_golomb(fields.rest as u64, REST_ORDER);
            self.alphabet.write(&rests[..fields.rest], &mut writer);
            rests = &rests[fields.rest..];
            writer.push(fields.is_tied.into(), 1);
            writer.push_golomb(fields.weight - 1, self.weight_order);
        }
        writer.finish();
        self.rests.clear();
        self.entry_bits = 0;
        (payload, std::mem::replace(&mut self.summary, next))
    }
}

/// Methods return `None` if the page is malformed.
pub struct KeyPage<'a> {
    payload: &'a [u8],
    alphabet: &'a Alphabet,
    count: usize,
    first_index: u64,
    weight_order: u32,
}

impl<'a> KeyPage<'a> {
    pub fn new(payload: &'a [u8], alphabet: &'a Alphabet) -> Self {
        let mut reader = BitReader::new(payload, 0);
        Self {
            payload,
            alphabet,
            count: reader.field(COUNT_BITS) as usize,
            first_index: reader.field(NUMBER_BITS),
            weight_order: reader.field(ORDER_BITS) as u32,
        }
    }

    fn restarts(&self) -> usize {
        self.count.div_ceil(RESTART_INTERVAL)
    }

    /// Reads the entry at a restart, and returns a reader of those after it.
    fn restart(&self, restart: usize, entry: &mut Entry) -> Option<BitReader<'a>> {
        let mut reader = BitReader::new(self.payload, HEADER_BITS + restart * RESTART_BITS);
        let offset = reader.field(OFFSET_BITS) as usize;
        entry.key.clear();
        entry.index = self.first_index + (restart * RESTART_INTERVAL) as u64;
        entry.before = reader.field(NUMBER_BITS);
        reader.at = HEADER_BITS + self.restarts() * RESTART_BITS + offset;
        self.read(&mut reader, entry)?;
        Some(reader)
    }

    /// Turns `entry` into the one after it.
    fn advance(&self, reader: &mut BitReader, entry: &mut Entry) -> Option<()> {
        (entry.index, entry.before) = (entry.index + 1, entry.after());
        self.read(reader, entry)
    }

    fn read(&self, reader: &mut BitReader, entry: &mut Entry) -> Option<()> {
        let shared = reader.golomb(SHARED_ORDER)? as usize;
        let len = shared + reader.golomb(REST_ORDER)? as usize;
        if shared > entry.key.len() || len > DEPTH_CAP {
            return None;
        }
        entry.key.resize(len, 0);
        self.alphabet.read(reader, &mut entry.key[shared..]);
        entry.is_tied = reader.field(1) == 1;
        entry.weight = 1 + reader.golomb(self.weight_order)?;
        Some(())
    }

    fn entries_after(&self, restart: usize) -> std::ops::Range<usize> {
        1..RESTART_INTERVAL.min(self.count - restart * RESTART_INTERVAL)
    }

    pub fn last_where(&self, accept: impl Fn(&Entry) -> bool) -> Option<Option<Entry>> {
        let mut entry = Entry::default();
        let (mut accepted, mut refused) = (0, self.restarts());
        while accepted < refused {
            let middle = accepted.midpoint(refused);
            self.restart(middle, &mut entry)?;
            match accept(&entry) {
                true => accepted = middle + 1,
                false => refused = middle,
            }
        }
        let Some(restart) = accepted.checked_sub(1) else {
            return Some(None);
        };
        let mut reader = self.restart(restart, &mut entry)?;
        let mut next = entry.clone();
        for _ in self.entries_after(restart) {
            self.advance(&mut reader, &mut next)?;
            if !accept(&next) {
                break;
            }
            entry.key.clone_from(&next.key);
            entry = Entry {
                key: entry.key,
                ..next
            };
        }
        Some(Some(entry))
    }

    /// At least one.
    pub fn entries(&self) -> Option<Vec<Entry>> {
        let (mut entries, mut entry) = (Vec::new(), Entry::default());
        for restart in 0..self.restarts() {
            let mut reader = self.restart(restart, &mut entry)?;
            entries.push(entry.clone());
            for _ in self.entries_after(restart) {
                self.advance(&mut reader, &mut entry)?;
                entries.push(entry.clone());
            }
        }
        (!entries.is_empty()).then_some(entries)
    }
}
