//! A B-tree of sorted strings with weights, searched by string or by the sum of the weights before.
//!
//! It is both the upper levels of the String B-tree and the index for short patterns. Each level
//! above the bottom has an entry for each page below: its first key, and the sum of its weights.

mod page;
mod writer;

use std::ops::Range;

pub use page::Entry;
pub use writer::KeyTreeWriter;

use super::Shape;
use super::alphabet::Alphabet;
use crate::Result;
use crate::encoding::FieldReader;
use crate::pager::{Context, PageKind, PagedFile};
use crate::segment::section::Section;
use page::KeyPage;

pub struct KeyTree {
    /// The pages of each level, the bottom first. A tree without keys has none.
    levels: Vec<Range<u64>>,
    alphabet: Alphabet,
    kind: PageKind,
}

impl KeyTree {
    pub fn from_section(section: &Section, shape: &Shape, kind: PageKind) -> Option<Self> {
        let levels = section.levels(&mut FieldReader::new(&section.parameters))?;
        let has_one_root = levels.last().is_none_or(|top| top.end - top.start == 1);
        has_one_root.then(|| Self {
            levels,
            alphabet: shape.alphabet.clone(),
            kind,
        })
    }

    pub fn levels_from_root(&self) -> impl ExactSizeIterator<Item = Range<u64>> {
        self.levels.iter().rev().cloned()
    }

    /// The last entry of the bottom level that `accept` takes. It must take all before that too.
    pub fn last_where(
        &self,
        file: &PagedFile,
        accept: impl Fn(&Entry) -> bool,
        cx: &mut Context,
        purpose: &dyn Fn() -> String,
    ) -> Result<Option<Entry>> {
        let mut found: Option<Entry> = None;
        for level in self.levels_from_root() {
            let number = level.start + found.as_ref().map_or(0, |parent| parent.index);
            if number >= level.end {
                return Err(file.damaged(number, "a key points outside the level below it"));
            }
            let payload = file.read(number, self.kind, cx, purpose)?;
            let last = KeyPage::new(&payload, &self.alphabet).last_where(&accept);
            found = last.ok_or_else(|| malformed(file, number))?;
            if found.is_none() {
                break;
            }
        }
        Ok(found)
    }

    /// The entry whose weight spans `offset`, which is below the sum of all weights.
    pub fn at_offset(
        &self,
        file: &PagedFile,
        offset: u64,
        cx: &mut Context,
        purpose: &dyn Fn() -> String,
    ) -> Result<Entry> {
        let found = self.last_where(file, |entry| entry.before <= offset, cx, purpose)?;
        let page = self.levels.first().map_or(0, |level| level.start);
        let spanning = found.filter(|entry| offset < entry.after());
        spanning.ok_or_else(|| file.damaged(page, format!("no key here spans offset {offset}")))
    }

    /// Checks that the entries are in order and numbered without gaps, and that each level matches
    /// the one below. Calls `visit` with each entry of the bottom level.
    pub fn verify(
        &self,
        file: &PagedFile,
        mut visit: impl FnMut(&Entry) -> Result<()>,
    ) -> Result<()> {
        for (height, level) in self.levels.iter().enumerate() {
            let mut last: Option<Entry> = None;
            file.read_run(level.clone(), |number, payload| {
                let entries = KeyPage::new(payload, &self.alphabet).entries();
                for entry in entries.ok_or_else(|| malformed(file, number))? {
                    let follows = match &last {
                        None => (entry.index, entry.before) == (0, 0),
                        Some(last) => entry.follows(last),
                    };
                    if !follows || height > 0 && !self.matches_child(file, height, &entry)? {
                        let cause = format!("key {} is out of place", entry.index);
                        return Err(file.damaged(number, cause));
                    } else if height == 0 {
                        visit(&entry)?;
                    }
                    last = Some(entry);
                }
                Ok(())
            })?;
            let below = self.levels[..height].last();
            if below
                .is_some_and(|below| last.map(|it| below.start + it.index + 1) != Some(below.end))
            {
                return Err(file.damaged(level.start, "the level does not cover the one below"));
            }
        }
        Ok(())
    }

    fn matches_child(&self, file: &PagedFile, height: usize, parent: &Entry) -> Result<bool> {
        let number = self.levels[height - 1].start + parent.index;
        let payload = file.read(number, self.kind, &mut Context::default(), String::new)?;
        let children = KeyPage::new(&payload, &self.alphabet).entries();
        let children = children.unwrap_or_default();
        Ok(children
            .first()
            .zip(children.last())
            .is_some_and(|(first, last)| {
                (first.order(), first.before, last.after())
                    == (parent.order(), parent.before, parent.after())
            }))
    }
}

fn malformed(file: &PagedFile, page: u64) -> crate::Error {
    file.damaged(page, "the page of keys is malformed")
}
