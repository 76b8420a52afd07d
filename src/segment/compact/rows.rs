//! From sorted suffixes to the rows of the transform.

use super::anchors::Anchors;
use super::bwt::{Rows, START};
use super::fillers::Fillers;
use crate::Result;
use crate::sort::{Branch, Corpus, Suffixes};
use crate::storage::Workspace;

pub struct RowMaker<'a> {
    corpus: &'a Corpus,
    anchors: Anchors,
    fillers: Fillers,
    /// The highest branch since the last anchor, which is where the next anchor leaves that.
    highest: Branch,
    rows: Rows,
}

impl<'a> RowMaker<'a> {
    pub fn new(
        corpus: &'a Corpus,
        anchors: &Anchors,
        filler_gap: usize,
        workspace: &Workspace,
    ) -> Result<Self> {
        Ok(Self {
            corpus,
            anchors: anchors.clone(),
            fillers: Fillers::find(corpus, anchors, filler_gap, workspace)?,
            highest: Branch::NONE,
            rows: Rows::default(),
        })
    }

    /// The rows of the next suffixes, which have their bytes before. Appends the anchors among them to
    /// `anchors`, as if those were all that had been sorted.
    pub fn make(&mut self, suffixes: &Suffixes, anchors: &mut Suffixes) -> &Rows {
        let bytes = suffixes.bytes_before.as_ref().expect("they were asked for");
        self.rows.clear();
        self.rows
            .symbols
            .extend(bytes.iter().map(|&it| u16::from(it)));
        let mut fillers = self.fillers.among(&suffixes.positions);
        for number in memchr::memchr_iter(0, bytes) {
            let position = suffixes.positions[number] as usize;
            if self.corpus.starts_document(position) {
                self.rows.symbols[number] = START;
                if !self.anchors.is_at(self.corpus, position) {
                    fillers.push(number as u32);
                }
            }
        }
        // These are two sorted runs, which a stable sort merges.
        fillers.sort();
        let with_position = |&row: &u32| (row, suffixes.positions[row as usize]);
        self.rows.fillers.extend(fillers.iter().map(with_position));

        // Suffixes with the same gram are all anchors, or none is.
        let past_gram = Branch::new(self.anchors.gram_len(), 0);
        let ends =
            Branch::find_all(&suffixes.branches, |it| it < past_gram).chain([suffixes.len()]);
        let mut start = 0;
        for end in ends.filter(|&it| it > 0) {
            let positions = &suffixes.positions[start..end];
            self.highest = self.highest.min(suffixes.branches[start]);
            if self.anchors.is_at(self.corpus, positions[0] as usize) {
                self.rows.add_anchors(start as u32..end as u32);
                anchors.positions.extend_from_slice(positions);
                anchors
                    .branches
                    .push(std::mem::replace(&mut self.highest, Branch::TIE));
                anchors
                    .branches
                    .extend_from_slice(&suffixes.branches[start + 1..end]);
            }
            start = end;
        }
        &self.rows
    }
}
