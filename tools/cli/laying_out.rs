//! The arguments that choose a layout.

use sufdex::{Layout, Options, Points};

use crate::failure::{Failure, Result};

const DEFAULT_BLOCK: u32 = 4;
const DEFAULT_SPACING: u32 = 12;

pub const REMEMBERED: &str = "Remembered by the index";

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum LayoutName {
    Pat,
    Compact,
    Tiny,
    Sparse,
}

#[derive(clap::Args)]
pub struct LayingOut {
    /// pat reads the fewest pages, and tiny takes about half the size of the text [default: pat]
    #[arg(long, help_heading = REMEMBERED)]
    layout: Option<LayoutName>,

    /// For the tiny or else the compact layout: the mean bytes between the suffixes of its tree,
    /// from 4 to 64. More is smaller, and reads more pages [default: 12]
    #[arg(long, value_name = "N", conflicts_with_all = ["block", "points"], help_heading = REMEMBERED)]
    spacing: Option<u32>,

    /// The most pages of text that a leaf of the tree names, from 1 to 16, or 0 for whole positions.
    /// More is smaller, and reads more pages [default: 4 for tiny, and else 0]
    #[arg(long, value_name = "N", conflicts_with_all = ["block", "points"], help_heading = REMEMBERED)]
    leaf_pages: Option<u32>,

    /// For the sparse layout, which it implies: index every Dth suffix, from 1 to 16 [default: 4]
    #[arg(long, value_name = "D", help_heading = REMEMBERED)]
    block: Option<u32>,

    /// For the sparse layout, which it implies: the index of its points, kd, rtree or wavelet
    /// [default: kd]
    #[arg(long, help_heading = REMEMBERED)]
    points: Option<Points>,
}

impl LayingOut {
    /// What the arguments leave open stays as in the `current` layout.
    pub fn apply(
        &self,
        options: Options,
        current: impl FnOnce() -> Option<Layout>,
    ) -> Result<Options> {
        if self.layout == Some(LayoutName::Tiny) && self.leaf_pages == Some(0) {
            return Err(Failure::Message(
                "the tiny layout names pages; --layout compact has whole positions".into(),
            ));
        }
        let options = self
            .layout(current)?
            .into_iter()
            .fold(options, Options::layout);
        Ok(self
            .leaf_pages
            .into_iter()
            .fold(options, Options::leaf_pages))
    }

    /// `None` if no argument chooses one.
    fn layout(&self, current: impl FnOnce() -> Option<Layout>) -> Result<Option<Layout>> {
        let implied = match (self.spacing, self.block, self.points) {
            (None, None, None) => None,
            (Some(_), ..) => Some((
                LayoutName::Compact,
                "--spacing is for --layout compact or tiny",
            )),
            _ => Some((
                LayoutName::Sparse,
                "--block and --points are for --layout sparse",
            )),
        };
        let name = match (self.layout, implied) {
            (None, None) => return Ok(None),
            (Some(LayoutName::Tiny), Some((LayoutName::Compact, _))) => LayoutName::Tiny,
            (Some(name), Some((other, misfit))) if name != other => {
                return Err(Failure::Message(misfit.into()));
            }
            (Some(name), _) | (None, Some((name, _))) => name,
        };
        Ok(Some(match name {
            LayoutName::Pat => Layout::Pat,
            LayoutName::Compact | LayoutName::Tiny => {
                let (spacing, leaf_pages) = match current() {
                    Some(Layout::Tiny {
                        spacing,
                        leaf_pages,
                        ..
                    }) => (spacing, Some(leaf_pages)),
                    Some(Layout::Compact { spacing, .. }) => (spacing, None),
                    _ => (DEFAULT_SPACING, None),
                };
                let spacing = self.spacing.unwrap_or(spacing);
                match (self.layout, leaf_pages) {
                    (Some(LayoutName::Compact), _) | (None, None) => Layout::compact_with(spacing),
                    (_, Some(leaf_pages)) => format!("tiny:{spacing}:{leaf_pages}").parse()?,
                    (_, None) => Layout::tiny_with(spacing),
                }
            }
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
