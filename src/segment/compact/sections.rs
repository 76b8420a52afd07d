//! The sections of a compact segment, as its header describes them.

use super::anchors::Anchors;
use super::bwt::Bwt;
use crate::encoding::FieldReader;
use crate::segment::header::Header;
use crate::segment::layout::Layout;
use crate::segment::pat::PatTree;
use crate::segment::section::SectionKind;
use crate::sort::DEPTH_CAP;

/// Two lengths that the format fixes. Tests make them small, to meet the hard cases often.
#[derive(Clone, Copy)]
pub struct Reach {
    /// How many bytes of a suffix decide its row.
    pub depth: usize,
    /// The distance from an anchor or filler to the next filler.
    pub filler_gap: usize,
}

impl Reach {
    pub const STORED: Self = Self {
        depth: DEPTH_CAP,
        filler_gap: 64,
    };

    /// The most steps to the left from any byte to an anchor or filler.
    pub fn most_steps(self) -> usize {
        self.filler_gap - 1
    }

    /// The longest pattern that is still within the depth after that many steps.
    pub fn longest_walked(self) -> usize {
        self.depth - self.most_steps()
    }
}

pub struct Compact {
    pub(super) spacing: u32,
    pub(super) reach: Reach,
    pub(super) anchors: Anchors,
    pub(super) tree: PatTree,
    pub(super) bwt: Bwt,
}

impl Compact {
    pub(in crate::segment) fn from_header(header: &Header, reach: Reach) -> Option<Self> {
        let section = header.section(SectionKind::Anchors)?;
        let mut fields = FieldReader::new(&section.parameters);
        Some(Self {
            spacing: Some(fields.u16()?.into()).filter(|it| Layout::SPACINGS.contains(it))?,
            anchors: Anchors::new(fields.u16()?.into(), section.resident.clone())?,
            reach,
            tree: PatTree::from_header(header)?,
            bwt: Bwt::from_header(header)?,
        })
    }
}
