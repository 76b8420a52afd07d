//! The arguments that choose a layout.

use sufdex::{Layout, Points};

use crate::failure::{Failure, Result};

const DEFAULT_BLOCK: u32 = 4;

pub const REMEMBERED: &str = "Remembered by the index";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum LayoutName {
    Pat,
    Compact,
    Sparse,
}

#[derive(clap::Args)]
pub struct LayingOut {
    /// pat reads the fewest pages, and compact is smaller than most texts [default: pat]
    #[arg(long, help_heading = REMEMBERED)]
    layout: Option<LayoutName>,

    /// For the compact layout, which it implies: the mean bytes between the suffixes of its tree,
    /// from 4 to 64. More is smaller, and reads more pages [default: 12]
    #[arg(long, value_name = "N", conflicts_with_all = ["block", "points"], help_heading = REMEMBERED)]
    spacing: Option<u32>,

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
        let implied = match (self.spacing, self.block, self.points) {
            (None, None, None) => None,
            (Some(_), ..) => Some((LayoutName::Compact, "--spacing is for --layout compact")),
            _ => Some((
                LayoutName::Sparse,
                "--block and --points are for --layout sparse",
            )),
        };
        let name = match (self.layout, implied) {
            (None, None) => return Ok(None),
            (Some(name), Some((other, misfit))) if name != other => {
                return Err(Failure::Message(misfit.into()));
            }
            (Some(name), _) | (None, Some((name, _))) => name,
        };
        Ok(Some(match name {
            LayoutName::Pat => Layout::Pat,
            LayoutName::Compact => (self.spacing.map(Layout::compact_with))
                .or_else(|| current().filter(|it| matches!(it, Layout::Compact { .. })))
                .unwrap_or_else(Layout::compact),
            LayoutName::Sparse => {
                let (block, points) = match current() {
                    Some(Layout::Sparse { block, points, .. }) => (block, points),
                    _ => (DEFAULT_BLOCK, Points::default()),
                };
                Layout::sparse_with(self.block.unwrap_or(block), self.points.unwrap_or(points))
            }
        }))
    }
}
