//! The size and shape of an index.

use super::Snapshot;
use crate::fields::Field;
use crate::fresh::Tier;
use crate::starts::Starts;
use crate::store::State;
use crate::{FieldType, Folding, Layout, MergePolicy, TokenWidth};

/// The size and shape of an index.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The latest format version that any file of the index has.
    pub format_version: u32,
    /// The documents that queries see.
    pub documents: u64,
    /// Their bytes of text.
    pub text_bytes: u64,
    /// How many of those documents are FASTA or FASTQ sequences. If all are, patterns are put in
    /// upper case.
    pub sequences: u64,
    /// The documents that were removed or replaced but still take space in segments.
    pub removed_documents: u64,
    /// Their bytes of text.
    pub removed_text_bytes: u64,
    /// The documents that queries see and that are in no segment yet.
    pub fresh_documents: u64,
    /// Their bytes of text.
    pub fresh_text_bytes: u64,
    /// The memory of this handle's index over them: 0 while they are scanned instead.
    pub fresh_index_bytes: u64,
    /// The size of the log's files.
    pub log_bytes: u64,
    /// How much the log holds before it is flushed.
    pub fresh_limit: u64,
    /// The text at which a segment is closed, or 0 if that is left to the machine.
    pub segment_bytes: u64,
    /// Which segments are merged.
    pub merge_policy: MergePolicy,
    /// The number of segments. A query searches each.
    pub segments: u64,
    /// Whether the documents are trees. Their sizes are then those of their stored form.
    pub trees: bool,
    /// Whether a hit must [begin where a word does](crate::Options::word_starts).
    pub word_starts: bool,
    /// In an index of tokens, the width of an id. The sizes of text here still count bytes: 2 or 4
    /// for each token.
    pub tokens: Option<TokenWidth>,
    /// What plain patterns [ignore](crate::Options::fold).
    pub folding: Folding,
    /// The [fields](crate::Options::fields) that queries can filter, group and sort by.
    pub fields: Vec<FieldInfo>,
    /// The layout of new segments.
    pub layout: Layout,
    /// Whether new segments compress their text.
    pub compress_text: bool,
    /// The layout of each segment.
    pub segment_layouts: Vec<Layout>,
    /// The size of a page, in bytes.
    pub page_size: usize,
    /// The most tree pages on a path from a root to a suffix, pinned ones included.
    pub page_depth: u32,
    /// The size of the index's files.
    pub disk_bytes: u64,
    /// The size of the pages that this handle keeps in memory beside the pool. It is within
    /// [`Options::pin_bytes`](crate::Options::pin_bytes).
    pub pinned_bytes: u64,
    /// The size of the tables that any reading of the segments needs, such as their zstd
    /// dictionaries. They are in memory whatever is pinned.
    pub resident_bytes: u64,
    /// Where the space goes, summed over the segments. All that indexes removed text counts as
    /// `removed_index`.
    pub sections: Vec<SectionInfo>,
}

/// One [field](crate::Options::fields) of an index.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FieldInfo {
    /// Its name.
    pub name: String,
    /// Its type, unless that waits for its first value.
    pub kind: Option<FieldType>,
    /// The documents in segments from before it was named. No condition on it holds for them, until
    /// [`Index::compact`](crate::Index::compact).
    pub unfilled_documents: u64,
    /// The documents from before it was named whose metadata has a value of the wrong type. They have no value.
    pub wrong_values: u64,
}

impl FieldInfo {
    fn of(field: &Field, state: &State) -> Self {
        let mut info = Self {
            name: field.name.clone(),
            kind: field.kind,
            unfilled_documents: 0,
            wrong_values: 0,
        };
        for live in &state.segments {
            match live.segment.field(field) {
                Some(stored) => info.wrong_values += u64::from(stored.table.misfits),
                None => info.unfilled_documents += live.live_documents(),
            }
        }
        info
    }
}

/// The space that one kind of content takes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SectionInfo {
    /// The section's name in the storage format, such as `text` or `pat_tree`.
    pub name: &'static str,
    /// Its number of pages.
    pub pages: u64,
    /// The size of those pages.
    pub disk_bytes: u64,
    /// The bytes in them that are neither padding nor checksum.
    pub used_bytes: u64,
}

impl SectionInfo {
    /// The share of the section's pages that is used, from 0 to 1.
    pub fn fill(&self) -> f64 {
        self.used_bytes as f64 / self.disk_bytes.max(1) as f64
    }
}

impl Snapshot {
    /// The size and shape of the index. Reads nothing.
    pub fn info(&self) -> Info {
        let state = self.state.unfiltered.as_ref().unwrap_or(&self.state);
        let settings = state.store.settings;
        let tiers = state.fresh.tiers().into_iter();
        let fresh_documents = tiers.clone().map(|tier| tier.len() as u64).sum();
        let fresh_text_bytes = tiers.clone().map(Tier::text_bytes).sum();
        let mut info = Info {
            format_version: state.files.manifest_version,
            documents: fresh_documents,
            text_bytes: fresh_text_bytes,
            sequences: tiers.clone().map(Tier::sequences).sum(),
            fresh_documents,
            fresh_text_bytes,
            fresh_index_bytes: tiers.map(Tier::index_bytes).sum(),
            log_bytes: state.files.log_bytes,
            fresh_limit: settings.fresh_bytes,
            segment_bytes: settings.segment_bytes,
            merge_policy: settings.policy,
            trees: settings.style.starts == Starts::Nodes,
            word_starts: settings.style.starts == Starts::Words,
            tokens: settings.style.starts.tokens(),
            folding: settings.style.folding,
            fields: state
                .fields
                .iter()
                .map(|it| FieldInfo::of(it, state))
                .collect(),
            layout: settings.style.layout,
            compress_text: settings.style.compresses_text,
            page_size: settings.page_size.bytes(),
            disk_bytes: state.files.manifest_bytes + state.files.log_bytes,
            ..Info::default()
        };
        for live in &state.segments {
            let segment = &live.segment;
            info.documents += live.live_documents();
            info.text_bytes += live.live_text_bytes();
            info.sequences += live.live_sequences();
            info.removed_documents += live.removed.documents.len();
            info.removed_text_bytes += live.removed.text_bytes;
            info.segments += 1;
            info.format_version = info.format_version.max(segment.format_version());
            info.segment_layouts.push(segment.style().layout);
            info.page_depth = info.page_depth.max(segment.page_depth());
            for (number, segment) in live.files().enumerate() {
                info.disk_bytes += segment.disk_bytes();
                info.pinned_bytes += segment.pinned_bytes();
                info.resident_bytes += segment.resident_bytes();
                for section in segment.sections() {
                    let name = if number == 0 {
                        section.kind.name()
                    } else {
                        "removed_index"
                    };
                    let sum = info.section_mut(name);
                    sum.pages += section.page_count();
                    sum.disk_bytes += segment.page_size().times(section.page_count());
                    sum.used_bytes += section.used_bytes;
                }
            }
        }
        info
    }
}

impl Info {
    fn section_mut(&mut self, name: &'static str) -> &mut SectionInfo {
        let known = self.sections.iter().position(|known| known.name == name);
        let index = known.unwrap_or_else(|| {
            self.sections.push(SectionInfo {
                name,
                pages: 0,
                disk_bytes: 0,
                used_bytes: 0,
            });
            self.sections.len() - 1
        });
        &mut self.sections[index]
    }
}
