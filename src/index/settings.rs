//! The options that an index remembers.

use super::MergePolicy;
use super::planner::Planner;
use crate::encoding::{FieldReader, FieldWriter};
use crate::pager::PageSize;
use crate::segment::{Layout, Points, Style};
use crate::starts::Starts;
use crate::{Error, Result, memory};

pub const MAX_SEGMENT_BYTES: u64 = 1 << 46;
pub const MAX_FRESH_BYTES: u64 = 256 << 20;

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
            },
        }
    }
}

impl Settings {
    /// The size at which a segment is closed. Merging its runs reads its text in no order, so by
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
        if !(1..=MAX_FRESH_BYTES).contains(&self.fresh_bytes) {
            let (most, bytes) = (MAX_FRESH_BYTES >> 20, self.fresh_bytes);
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
            Layout::Sparse { block, points } => (1, block as u16, points as u16),
        };
        bytes.put_u16(layout);
        bytes.put_u16(block);
        bytes.put_u16(points);
        bytes.put_u16(self.style.compresses_text.into());
        bytes.put_u16(self.style.starts as u16);
    }

    pub fn decode(fields: &mut FieldReader) -> Option<Self> {
        let settings = Self {
            page_size: PageSize::new(fields.u32()? as usize).ok()?,
            segment_bytes: fields.u64()?,
            fresh_bytes: fields.u64()?,
            policy: MergePolicy::from_numbers(fields.u32()?, fields.u32()?)?,
            style: Style {
                layout: match (fields.u16()?, fields.u16()?.into(), fields.u16()?) {
                    (0, 0, 0) => Layout::Pat,
                    (1, block, points) => Layout::Sparse {
                        block,
                        points: Points::from_number(points)?,
                    },
                    _ => return None,
                },
                compresses_text: fields.u16().filter(|&codec| codec <= 1)? == 1,
                starts: Starts::from_number(fields.u16()?)?,
            },
        };
        settings.validated().ok()
    }
}
