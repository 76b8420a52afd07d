//! The arguments that choose a layout.

use sufdex::{Layout, Points};

use crate::failure::{Failure, Result};

const DEFAULT_BLOCK: u32 = 4;

pub const REMEMBERED: &str = "Remembered by the index";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum LayoutName {
    Pat,
    Sparse,
}

#[derive(clap::Args)]
pub struct LayingOut {
    /// pat reads the fewest pages, and sparse takes under half the space [default: pat]
    #[arg(long, help_heading = REMEMBERED)]
    layout: Option<LayoutName>,

    /// For the sparse layout, which it implies: index every Dth suffix, from 1 to 16 [default: 4]
    #[arg(long, value_name = "D", help_heading = REMEMBERED)]
    block: Option<u32>,

    /// For the sparse layout, which it implies: the index of its points, kd, rtree or wavelet
    /// [default: kd]
    #[arg(long, help_heading = REMEMBERED)]
    points: Option<Points>,
}

impl LayingOut {
    /// `None` if no argument is given. What they leave open stays as in the `current` layout.
    pub fn layout(&self, current: impl FnOnce() -> Option<Layout>) -> Result<Option<Layout>> {
        match (self.layout, self.block.is_some() || self.points.is_some()) {
            (None, false) => return Ok(None),
            (Some(LayoutName::Pat), false) => return Ok(Some(Layout::Pat)),
            (Some(LayoutName::Pat), true) => {
                return Err(Failure::Message(
                    "--block and --points are for --layout sparse".into(),
                ));
            }
            _ => {}
        }
        let (block, points) = match current() {
            Some(Layout::Sparse { block, points, .. }) => (block, points),
            _ => (DEFAULT_BLOCK, Points::default()),
        };
        Ok(Some(Layout::sparse_with(
            self.block.unwrap_or(block),
            self.points.unwrap_or(points),
        )))
    }
}
