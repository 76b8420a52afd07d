//! The ways in which a segment can be laid out.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::named::named;
use crate::sort::IndexPoints;
use crate::starts::Starts;
use crate::{Error, Folding, Result};

/// The structure that indexes a segment's text. Answers never depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// A Pat tree of every suffix: about three page reads for a count, in about 5 times the text.
    #[default]
    Pat,
    /// A String B-tree of every `block`th suffix, and a two-dimensional index that finds the hits
    /// between those. It is smaller, and a count reads a few pages for each byte of `block`.
    #[non_exhaustive]
    Sparse {
        /// From 1 to 16. With 1, every suffix is in the tree and there is no other index.
        block: u32,
        /// That other index.
        points: Points,
    },
    /// A Burrows-Wheeler transform of the text, and a Pat tree of about one suffix in `spacing`. The
    /// whole index, text included, is usually smaller than the original text. A count of a short
    /// pattern reads up to four times the pages of [`Self::Pat`].
    #[non_exhaustive]
    Compact {
        /// From 4 to 64: the mean number of bytes between suffixes of the tree. A larger one takes
        /// less space and more reads.
        spacing: u32,
    },
    /// As [`Self::Pat`], but the leaves of the tree name pages of the text in place of positions. It
    /// takes 2 to 3 times the text.
    #[non_exhaustive]
    PrunedPat {
        /// From 1 to 16: the [most pages](crate::Options::leaf_pages) that a leaf names.
        leaf_pages: u32,
    },
    /// The smallest layout: as [`Self::Compact`], but the leaves of the tree name pages of the text in
    /// place of positions. It takes a third to four fifths of the text, and a count reads up to
    /// two pages more.
    #[non_exhaustive]
    Tiny {
        /// As in [`Self::Compact`].
        spacing: u32,
        /// From 1 to 16: the [most pages](crate::Options::leaf_pages) that a leaf names.
        leaf_pages: u32,
    },
}

/// The two-dimensional index of the [sparse layout](Layout::Sparse).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Points {
    /// A KD-tree whose cuts suit the queries. It reads the fewest pages for most patterns.
    #[default]
    KdTree = 0,
    /// A packed R-tree.
    RTree = 1,
    /// A multi-way wavelet tree. It is the smallest, and reads the most pages for all but short
    /// patterns.
    Wavelet = 2,
}

impl Points {
    const ALL: [Self; 3] = [Self::KdTree, Self::RTree, Self::Wavelet];

    pub(crate) fn from_number(number: u16) -> Option<Self> {
        Self::ALL.into_iter().find(|&kind| kind as u16 == number)
    }
}

named!(Points as "an index of points" {
    KdTree = "kd",
    RTree = "rtree",
    Wavelet = "wavelet",
});

impl Layout {
    pub(crate) const MAX_BLOCK: u32 = 16;

    pub(crate) const MAX_LEAF_PAGES: u32 = 16;
    const TINY_LEAF_PAGES: u32 = 4;
    pub(crate) const SPACINGS: RangeInclusive<u32> = 4..=64;

    /// The compact layout with a spacing of 12.
    ///
    /// ```
    /// # use sufdex::{Layout, Options};
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// let index = Options::new().layout(Layout::compact()).create(folder.path())?;
    /// index.bulk_load([("a", "abracadabra")])?;
    /// assert_eq!(index.count("bra")?.value, 2);
    /// # Ok(())
    /// # }
    /// ```
    pub fn compact() -> Self {
        Self::compact_with(12)
    }

    /// The compact layout with this spacing.
    pub fn compact_with(spacing: u32) -> Self {
        Self::Compact { spacing }
    }

    /// The tiny layout with a spacing of 12, and up to 4 pages in a leaf.
    ///
    /// ```
    /// # use sufdex::{Layout, Options};
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// let index = Options::new().layout(Layout::tiny()).create(folder.path())?;
    /// index.bulk_load([("a", "abracadabra")])?;
    /// assert_eq!((index.count("bra")?.value, index.info().layout.leaf_pages()), (2, 4));
    /// # Ok(())
    /// # }
    /// ```
    pub fn tiny() -> Self {
        Self::tiny_with(12)
    }

    /// The tiny layout with this spacing.
    pub fn tiny_with(spacing: u32) -> Self {
        Self::Tiny {
            spacing,
            leaf_pages: Self::TINY_LEAF_PAGES,
        }
    }

    /// The [most pages](crate::Options::leaf_pages) that a leaf of its tree names, or 0 if the leaves
    /// have whole positions.
    pub fn leaf_pages(self) -> u32 {
        match self {
            Self::PrunedPat { leaf_pages } | Self::Tiny { leaf_pages, .. } => leaf_pages,
            Self::Pat | Self::Compact { .. } | Self::Sparse { .. } => 0,
        }
    }

    /// Of those that such an index can have.
    pub(crate) fn smallest_for(starts: Starts) -> Self {
        let spacing = Self::tiny()
            .spacing()
            .filter(|_| starts == Starts::Anywhere);
        Self::of_tree(spacing, Self::TINY_LEAF_PAGES)
    }

    /// The spacing, if it has a Burrows-Wheeler transform.
    pub(crate) fn spacing(self) -> Option<u32> {
        match self {
            Self::Compact { spacing } | Self::Tiny { spacing, .. } => Some(spacing),
            Self::Pat | Self::PrunedPat { .. } | Self::Sparse { .. } => None,
        }
    }

    /// One of the layouts that have a Pat tree.
    pub(crate) fn of_tree(spacing: Option<u32>, leaf_pages: u32) -> Self {
        match (spacing, leaf_pages) {
            (None, 0) => Self::Pat,
            (None, _) => Self::PrunedPat { leaf_pages },
            (Some(spacing), 0) => Self::Compact { spacing },
            (Some(spacing), _) => Self::Tiny {
                spacing,
                leaf_pages,
            },
        }
    }

    pub(crate) fn with_leaf_pages(self, leaf_pages: u32) -> Result<Self> {
        match self {
            Self::Sparse { .. } if leaf_pages == 0 => Ok(self),
            Self::Sparse { .. } => Err(Error::invalid(
                "the sparse layout has whole positions, so it takes no leaf pages",
            )),
            _ => Ok(Self::of_tree(self.spacing(), leaf_pages)),
        }
    }

    /// The sparse layout with this block and the default points.
    pub fn sparse(block: u32) -> Self {
        Self::sparse_with(block, Points::default())
    }

    /// The sparse layout with this block and these points.
    pub fn sparse_with(block: u32, points: Points) -> Self {
        Self::Sparse { block, points }
    }

    fn validate(self) -> Result<()> {
        match self {
            Self::Sparse { block, .. } if !(1..=Self::MAX_BLOCK).contains(&block) => {
                let cause = format!(
                    "the block must be from 1 to {}, not {block}",
                    Self::MAX_BLOCK
                );
                Err(Error::invalid(cause))
            }
            _ if self.leaf_pages() > Self::MAX_LEAF_PAGES => Err(Error::invalid(format!(
                "the leaf pages must be from 0 to {}, not {}",
                Self::MAX_LEAF_PAGES,
                self.leaf_pages()
            ))),
            Self::Compact { spacing } | Self::Tiny { spacing, .. }
                if !Self::SPACINGS.contains(&spacing) =>
            {
                let (least, most) = Self::SPACINGS.into_inner();
                let cause = format!("the spacing must be from {least} to {most}, not {spacing}");
                Err(Error::invalid(cause))
            }
            _ => Ok(()),
        }
    }
}

/// `pat`, `compact:12`, `tiny:12`, `sparse:4:kd` and the like. Leaf pages come last, as in `pat:4` or
/// `tiny:12:8`, unless they are the tiny layout's usual ones.
impl fmt::Display for Layout {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pat => formatter.pad("pat"),
            Self::Sparse { block, points } => formatter.pad(&format!("sparse:{block}:{points}")),
            Self::Compact { spacing } => formatter.pad(&format!("compact:{spacing}")),
            Self::PrunedPat { leaf_pages } => formatter.pad(&format!("pat:{leaf_pages}")),
            Self::Tiny {
                spacing,
                leaf_pages: Self::TINY_LEAF_PAGES,
            } => formatter.pad(&format!("tiny:{spacing}")),
            Self::Tiny {
                spacing,
                leaf_pages,
            } => formatter.pad(&format!("tiny:{spacing}:{leaf_pages}")),
        }
    }
}

/// Reads what `Display` writes. `sparse` alone has block 4, `sparse:8` the default points, and
/// `compact` and `tiny` a spacing of 12.
impl FromStr for Layout {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let layout = match text.split(':').collect::<Vec<_>>()[..] {
            ["pat"] => Some(Self::Pat),
            ["pat", pages] => pages.parse().ok().map(|it| Self::of_tree(None, it)),
            ["tiny"] => Some(Self::tiny()),
            ["tiny", spacing] => spacing.parse().ok().map(Self::tiny_with),
            ["tiny", spacing, pages] => {
                let both = spacing.parse().ok().zip(pages.parse().ok());
                both.map(|(spacing, pages)| Self::of_tree(Some(spacing), pages))
            }
            ["compact"] => Some(Self::compact()),
            ["compact", spacing] => spacing.parse().ok().map(Self::compact_with),
            ["sparse"] => Some(Self::sparse(4)),
            ["sparse", block] => block.parse().ok().map(Self::sparse),
            ["sparse", block, points] => {
                let points = points.parse()?;
                block
                    .parse()
                    .ok()
                    .map(|block| Self::sparse_with(block, points))
            }
            _ => None,
        };
        let layout = layout.ok_or_else(|| {
            Error::invalid(format!(
                "a layout is pat, compact, tiny, sparse, or such as compact:32, tiny:32, sparse:8 or sparse:4:wavelet, not {text:?}"
            ))
        })?;
        layout.validate().map(|()| layout)
    }
}

/// All that can be chosen about a segment but its page size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style {
    pub layout: Layout,
    pub compresses_text: bool,
    pub starts: Starts,
    pub folding: Folding,
}

impl Style {
    pub fn index_points(self) -> IndexPoints {
        match self.layout {
            _ if self.starts.tokens().is_some() => IndexPoints::Every(self.starts.symbol_bytes()),
            _ if self.starts != Starts::Anywhere => IndexPoints::At(self.starts),
            Layout::Sparse { block, .. } => IndexPoints::Every(block as usize),
            _ => IndexPoints::Every(1),
        }
    }

    /// For zstd. Level 5 takes 9% less space than level 3 and twice as long, which pays
    /// only where the text is a large part of the segment.
    pub fn compression_level(self) -> Option<i32> {
        let is_large_part = self.layout.spacing().is_some();
        (self.compresses_text).then_some(if is_large_part { 5 } else { 3 })
    }

    /// Fails unless the index at `path`, which has this style, can take in or be one of the `wanted` style.
    pub fn expect(self, wanted: Self, path: &std::path::Path) -> Result<()> {
        self.starts.expect(wanted.starts, path)?;
        self.folding.expect(wanted.folding, path)
    }

    pub fn validate(self) -> Result<()> {
        if self.folding.folds() && !matches!(self.starts, Starts::Anywhere | Starts::Words) {
            return Err(Error::invalid(
                "only text can be folded, and not trees or tokens",
            ));
        }
        if self.folding.folds() && matches!(self.layout, Layout::Sparse { .. }) {
            return Err(Error::invalid(
                "the sparse layout cannot fold; tiny, compact and pat can",
            ));
        }
        if self.starts != Starts::Anywhere
            && !matches!(self.layout, Layout::Pat | Layout::PrunedPat { .. })
        {
            return Err(Error::invalid(
                "an index of trees, of tokens or of word starts already leaves out suffixes, and takes only the pat layout; --leaf-pages makes that smaller",
            ));
        }
        self.layout.validate()
    }
}
