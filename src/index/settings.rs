//! The options that an index remembers.

use super::MergePolicy;
use super::policy::Planner;
use crate::encoding::{FieldReader, FieldWriter};
use crate::pager::PageSize;
use crate::{Error, Result};

pub const MAX_SEGMENT_BYTES: u64 = 1 << 30;
pub const MAX_FRESH_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy, PartialEq)]
pub struct Settings {
    pub page_size: PageSize,
    pub segment_bytes: u64,
    pub fresh_bytes: u64,
    pub policy: MergePolicy,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            page_size: PageSize::DEFAULT,
            segment_bytes: MAX_SEGMENT_BYTES,
            fresh_bytes: 2 << 20,
            policy: MergePolicy::default(),
        }
    }
}

impl Settings {
    pub fn planner(&self) -> Planner {
        Planner {
            policy: self.policy,
            unit: self.fresh_bytes,
            largest: self.segment_bytes,
        }
    }

    pub fn validated(self) -> Result<Self> {
        let sizes = [
            ("segment size", self.segment_bytes, MAX_SEGMENT_BYTES),
            ("fresh limit", self.fresh_bytes, MAX_FRESH_BYTES),
        ];
        for (what, bytes, most) in sizes {
            if !(1..=most).contains(&bytes) {
                let cause = format!(
                    "the {what} must be from 1 byte to {}M, not {bytes}",
                    most >> 20
                );
                return Err(Error::InvalidArgument(cause));
            }
        }
        self.policy.validate()?;
        Ok(self)
    }

    pub fn encode(&self, bytes: &mut Vec<u8>) {
        let (method, k) = self.policy.to_numbers();
        bytes.put_u32(self.page_size.bytes() as u32);
        bytes.put_u64(self.segment_bytes);
        bytes.put_u64(self.fresh_bytes);
        bytes.put_u32(method);
        bytes.put_u32(k);
    }

    pub fn decode(fields: &mut FieldReader) -> Option<Self> {
        let settings = Self {
            page_size: PageSize::new(fields.u32()? as usize).ok()?,
            segment_bytes: fields.u64()?,
            fresh_bytes: fields.u64()?,
            policy: MergePolicy::from_numbers(fields.u32()?, fields.u32()?)?,
        };
        settings.validated().ok()
    }
}
