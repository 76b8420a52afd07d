//! The options that an index remembers.

use std::path::Path;

use super::planner::Planner;
use super::{MergePolicy, Options};
use crate::encoding::{FieldReader, FieldWriter};
use crate::pager::PageSize;
use crate::segment::{Layout, Points, Style};
use crate::starts::Starts;
use crate::{Error, Folding, Result, memory};

pub const MAX_SEGMENT_BYTES: u64 = 1 << 46;
pub const MAX_FRESH_BYTES: u64 = 256 << 20;
/// A fold can be 11 times as long as its text, and a fresh tier has less than 2 GiB.
const MAX_FOLDED_FRESH_BYTES: u64 = 64 << 20;
const MAX_THREADS: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
pub struct Settings {
    pub page_size: PageSize,
    /// 0 leaves it to the machine.
    pub segment_bytes: u64,
    pub fresh_bytes: u64,
    pub policy: MergePolicy,
    pub style: Style,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            page_size: PageSize::DEFAULT,
            segment_bytes: 0,
            fresh_bytes: 2 << 20,
            policy: MergePolicy::default(),
            style: Style {
                layout: Layout::Pat,
                compresses_text: true,
                starts: Starts::Anywhere,
                folding: Folding::NONE,
            },
        }
    }
}

impl Settings {
    /// Checks the options, and lays them over the `stored` settings of the index at `path`.
    pub fn chosen(options: &Options, stored: Option<Self>, path: &Path) -> Result<Self> {
        if options.threads > MAX_THREADS {
            let cause = format!("at most {MAX_THREADS} threads, not {}", options.threads);
            return Err(Error::invalid(cause));
        }
        let base = stored.unwrap_or_default();
        let page_size = options
            .page_size
            .map_or(Ok(base.page_size), PageSize::new)?;
        if stored.is_some() && page_size != base.page_size {
            let (path, has, wanted) = (path.display(), base.page_size.bytes(), page_size.bytes());
            return Err(Error::invalid(format!(
                "{path}: the index has pages of {has} bytes and cannot change to {wanted}"
            )));
        }
        let starts = starts_over(options, base.style.starts)?;
        let folding = options.folding.unwrap_or(base.style.folding);
        folding.require_tables()?;
        let mut layout = base.style.layout;
        if stored.is_some() {
            base.style.starts.expect(starts, path)?;
            base.style.folding.expect(folding, path)?;
        } else if folding.folds() {
            layout = Layout::smallest_for(starts);
        }
        let layout = options.layout.unwrap_or(layout);
        let layout = options
            .leaf_pages
            .map_or(Ok(layout), |it| layout.with_leaf_pages(it))?;
        let settings = Self {
            page_size,
            segment_bytes: options.segment_bytes.unwrap_or(base.segment_bytes),
            fresh_bytes: options.fresh_bytes.unwrap_or(base.fresh_bytes),
            policy: options.policy.unwrap_or(base.policy),
            style: Style {
                layout,
                compresses_text: options
                    .compresses_text
                    .unwrap_or(base.style.compresses_text),
                starts,
                folding,
            },
        };
        settings.validated()
    }

    /// The size at which a segment is closed. Sorting it reads its text in no order, so by
    /// default that must fit the page cache, and the address space.
    pub fn segment_limit(&self) -> u64 {
        match self.segment_bytes {
            0 => memory::default_segment_bytes().min(MAX_SEGMENT_BYTES),
            bytes => bytes,
        }
    }

    pub fn planner(&self) -> Planner {
        Planner {
            policy: self.policy,
            unit: self.fresh_bytes,
            largest: self.segment_limit(),
        }
    }

    pub fn validated(self) -> Result<Self> {
        if self.segment_bytes > MAX_SEGMENT_BYTES {
            let (most, bytes) = (MAX_SEGMENT_BYTES >> 40, self.segment_bytes);
            let cause = format!("the segment size must be at most {most}T, not {bytes}");
            return Err(Error::invalid(cause));
        }
        let most = if self.style.folding.folds() {
            MAX_FOLDED_FRESH_BYTES
        } else {
            MAX_FRESH_BYTES
        };
        if !(1..=most).contains(&self.fresh_bytes) {
            let (most, bytes) = (most >> 20, self.fresh_bytes);
            let cause = format!("the fresh limit must be from 1 byte to {most}M, not {bytes}");
            return Err(Error::invalid(cause));
        }
        self.policy.validate()?;
        self.style.validate()?;
        Ok(self)
    }

    pub fn encode(&self, bytes: &mut Vec<u8>) {
        let (method, k) = self.policy.to_numbers();
        bytes.put_u32(self.page_size.bytes() as u32);
        bytes.put_u64(self.segment_bytes);
        bytes.put_u64(self.fresh_bytes);
        bytes.put_u32(method);
        bytes.put_u32(k);
        let (layout, block, points) = match self.style.layout {
            Layout::Pat => (0, 0, 0),
            Layout::PrunedPat { leaf_pages } => (0, 0, leaf_pages as u16),
            Layout::Tiny {
                spacing,
                leaf_pages,
            } => (2, spacing as u16, leaf_pages as u16),
            Layout::Sparse { block, points } => (1, block as u16, points as u16),
            Layout::Compact { spacing } => (2, spacing as u16, 0),
        };
        bytes.put_u16(layout);
        bytes.put_u16(block);
        bytes.put_u16(points);
        bytes.put_u16(self.style.compresses_text.into());
        bytes.put_u16(self.style.starts as u16);
        self.style.folding.encode(bytes);
    }

    pub fn decode(fields: &mut FieldReader, version: u32) -> Option<Self> {
        let settings = Self {
            page_size: PageSize::new(fields.u32()? as usize).ok()?,
            segment_bytes: fields.u64()?,
            fresh_bytes: fields.u64()?,
            policy: MergePolicy::from_numbers(fields.u32()?, fields.u32()?)?,
            style: Style {
                layout: match (fields.u16()?, fields.u16()?.into(), fields.u16()?) {
                    (0, 0, leaf_pages) => Layout::of_tree(None, leaf_pages.into()),
                    (1, block, points) => Layout::Sparse {
                        block,
                        points: Points::from_number(points)?,
                    },
                    (2, spacing, leaf_pages) => Layout::of_tree(Some(spacing), leaf_pages.into()),
                    _ => return None,
                },
                compresses_text: fields.u16().filter(|&codec| codec <= 1)? == 1,
                starts: Starts::from_number(fields.u16()?)?,
                folding: if version < 3 {
                    Folding::NONE
                } else {
                    Folding::decode(fields)?
                },
            },
        };
        settings.validated().ok()
    }
}

fn starts_over(options: &Options, base: Starts) -> Result<Starts> {
    if let Some(width) = options.tokens {
        return match [options.holds_trees, options.word_starts].contains(&Some(true)) {
            true => Err(Error::invalid(
                "an index of tokens has neither trees nor word starts",
            )),
            false => Ok(Starts::of_tokens(width)),
        };
    }
    Ok(match (options.holds_trees, options.word_starts, base) {
        (Some(true), Some(true), _) => {
            return Err(Error::invalid(
                "an index has trees or word starts, not both",
            ));
        }
        (Some(true), _, _) => Starts::Nodes,
        (_, Some(true), _) => Starts::Words,
        (Some(false), _, Starts::Nodes) | (_, Some(false), Starts::Words) => Starts::Anywhere,
        _ => base,
    })
}
