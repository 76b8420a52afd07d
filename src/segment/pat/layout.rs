//! The Pat layout: a Pat tree of all index points, and nothing else.

use std::sync::Arc;

use super::{PatTree, Walk, write_tree};
use crate::Result;
use crate::pager::{Ledger, Meter, PageWriter};
use crate::progress::Watcher;
use crate::segment::batch::{Candidate, Patterns, Query};
use crate::segment::layout::Layout;
use crate::segment::long_pattern::LongMatches;
use crate::segment::matches::{Listing, Matches};
use crate::segment::section::Section;
use crate::segment::structure::{Group, Structure, StructureWriter, UpperLevels};
use crate::segment::suffix_tree::SuffixTree;
use crate::segment::text::Text;
use crate::sort::{Corpus, DEPTH_CAP, SuffixStream};
use crate::starts::Starts;
use crate::storage::Workspace;

impl Structure for PatTree {
    fn layout(&self) -> Layout {
        Layout::Pat
    }

    fn find(self: Arc<Self>, text: &Text, pattern: &[u8], meter: &mut Meter) -> Result<Matches> {
        let matches = if pattern.len() <= DEPTH_CAP {
            SuffixTree::find(&*self, text, pattern, meter)?.map(|(count, walk)| {
                Matches::counted(count, self.pages_to_walk(count), (self, walk))
            })
        } else {
            let long = LongMatches::plan(&*self, text, pattern, 0, 1, meter)?;
            long.map(|long| Matches::uncounted((self, long)))
        };
        Ok(matches.unwrap_or_else(Matches::none))
    }

    fn count(&self, text: &Text, pattern: &[u8], meter: &mut Meter) -> Result<Option<u64>> {
        if pattern.len() > DEPTH_CAP {
            return Ok(None);
        }
        let found = SuffixTree::find(self, text, pattern, meter)?;
        Ok(Some(found.map_or(0, |(count, _)| count)))
    }

    fn searches_in_one_pass(&self) -> bool {
        true
    }

    fn find_candidates(
        &self,
        text: &Text,
        patterns: &Patterns,
        queries: &[Query],
        candidates: &mut Vec<Candidate>,
        ledger: &mut Ledger,
    ) -> Result<Vec<Query>> {
        let (short, long): (Vec<_>, _) = queries.iter().partition(|it| it.len() <= DEPTH_CAP);
        self.find_candidates(&text.file, patterns, &short, candidates, ledger)?;
        Ok(long)
    }

    fn groups(
        &self,
        text: &Text,
        prefix: &[u8],
        len: usize,
        meter: &mut Meter,
    ) -> Result<Vec<Group>> {
        PatTree::groups(self, &text.file, prefix, len, meter)
    }

    fn longest_counted(&self) -> usize {
        DEPTH_CAP
    }

    fn page_depth(&self) -> u32 {
        self.page_depth
    }

    /// Tokens, words and nodes have a far smaller tree for their text, and the dictionary would take
    /// all of its share.
    fn usual_pin_bytes(&self, text: &Text) -> u64 {
        match text.starts {
            Starts::Anywhere => text.thousandth_of_file(),
            _ => text.thousandth_of_file() + text.dictionary_bytes,
        }
    }

    fn upper_levels(&self) -> UpperLevels {
        self.levels_to_pin()
    }

    fn verify(&self, text: &Text, corpus: &Corpus, _: &Workspace) -> Result<()> {
        self.verify_against(&text.file, corpus, corpus.suffixes(), |_| true)
    }
}

impl Listing for (Arc<PatTree>, Walk) {
    fn step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool> {
        self.0.step(text, &mut self.1, out, meter)
    }
}

impl Listing for (Arc<PatTree>, LongMatches<PatTree>) {
    fn step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool> {
        self.1.step(&self.0, text, out, meter)
    }
}

pub struct PatWriter<'a> {
    pub corpus: &'a Corpus,
    pub workspace: &'a Workspace,
}

impl StructureWriter for PatWriter<'_> {
    fn write(
        self: Box<Self>,
        suffixes: Box<dyn SuffixStream + '_>,
        pages: &mut PageWriter,
        watcher: Watcher,
    ) -> Result<Vec<Section>> {
        let positions = self.corpus.positions() as u64;
        write_tree(suffixes, positions, pages, self.workspace, watcher).map(|tree| vec![tree])
    }
}
