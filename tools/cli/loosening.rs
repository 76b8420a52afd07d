//! The arguments that let a hit differ from its pattern.

use sufdex::{LocateOptions, SearchOptions, Snapshot};

use crate::failure::Result;
use crate::output;

const HEADING: &str = "Inexact matches";

#[derive(Clone, Copy, Default, PartialEq, clap::Args)]
pub struct Loosening {
    /// Up to K characters or tokens may differ, 16 at most. Each start is a hit
    #[arg(long, value_name = "K", conflicts_with = "errors", help_heading = HEADING)]
    pub mismatches: Option<u32>,

    /// Up to K characters or tokens may be changed, inserted or left out, 16 at most. Of matches that
    /// overlap, the best is the hit
    #[arg(long, value_name = "K", help_heading = HEADING)]
    pub errors: Option<u32>,

    /// The pattern's letters stand for sets of bases, such as Y for C or T. U is T
    #[arg(long, help_heading = HEADING)]
    pub iupac: bool,

    /// Look for each pattern's reverse complement too, for DNA or RNA
    #[arg(long, help_heading = HEADING)]
    pub both_strands: bool,

    /// Match the original text, in an index that folds
    #[arg(long, help_heading = HEADING)]
    pub exact: bool,
}

impl Loosening {
    pub fn locate_options(self) -> LocateOptions {
        let options = LocateOptions::new()
            .iupac(self.iupac)
            .both_strands(self.both_strands)
            .exact(self.exact);
        let options = self
            .mismatches
            .into_iter()
            .fold(options, LocateOptions::mismatches);
        self.errors.into_iter().fold(options, LocateOptions::errors)
    }

    pub fn for_search(self, options: SearchOptions) -> SearchOptions {
        let options = options
            .iupac(self.iupac)
            .both_strands(self.both_strands)
            .exact(self.exact);
        let options = self
            .mismatches
            .into_iter()
            .fold(options, SearchOptions::mismatches);
        self.errors.into_iter().fold(options, SearchOptions::errors)
    }

    pub fn warn_of_iupac(
        self,
        index: &Snapshot,
        patterns: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Result<()> {
        for pattern in patterns.into_iter().take_while(|_| !self.iupac) {
            if index.needs_iupac(&pattern)? {
                output::warn(&format!(
                    "{}: its letters are taken as they are; with --iupac, N, Y and the like stand for sets of bases, and U is T",
                    pattern.as_ref().escape_ascii()
                ));
                break;
            }
        }
        Ok(())
    }
}

// What `count` and `locate` take for a hit.
#[derive(Clone, Copy, Default, PartialEq, clap::Args)]
pub struct Finding {
    #[command(flatten)]
    pub loosening: Loosening,

    /// Match in any letter case
    #[arg(short, long, help_heading = HEADING)]
    pub ignore_case: bool,

    /// Match only whole words
    #[arg(short, long = "word-regexp", help_heading = HEADING)]
    pub whole_words: bool,
}

impl Finding {
    pub fn options(self) -> LocateOptions {
        self.loosening
            .locate_options()
            .ignore_case(self.ignore_case)
            .whole_words(self.whole_words)
    }

    /// Whether the tree counts the hits, without listing them.
    pub fn is_plain(mut self) -> bool {
        self.loosening.both_strands = false;
        self == Self::default()
    }
}
