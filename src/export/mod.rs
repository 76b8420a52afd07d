//! Writing an index's documents to a file of JSON Lines or Parquet, as for a cleaned data set.
//!
//! Each document becomes a record with its `name`, its `text` and the members of its metadata.
//!
//! ```
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let index = sufdex::Index::create(folder.path())?;
//! index.bulk_load([("a", "one for all"), ("b", "and one for all!")])?;
//! let mut lines = Vec::new();
//! sufdex::export::Export::new(&index).cut_repeats(8).write_json_lines(&mut lines)?;
//! assert!(lines.ends_with(b"{\"name\":\"b\",\"text\":\"and !\"}\n"));
//! # Ok(())
//! # }
//! ```

mod file;
mod json_lines;
#[cfg(feature = "parquet")]
mod parquet;
mod record;

use std::collections::HashSet;
use std::fmt;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use crate::input::{InputReport, Inputs};
use crate::query::MetadataReader;
use crate::{Error, Filter, Index, OverlapOptions, RepeatOptions, Result, Snapshot, Symbols};
use json_lines::JsonLines;
use record::{Record, RecordWriter};

/// What an export has written and left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExportReport {
    /// The documents that it wrote.
    pub documents: u64,
    /// Those that it left out since they [overlap](Export::without_overlap) a text.
    pub overlapping: u64,
    /// The texts that were too short for any document to overlap them.
    pub short_texts: u64,
    /// What reading those texts met.
    pub input: InputReport,
    /// The bytes or tokens that it [cut](Export::cut_repeats).
    pub cut_len: u64,
    /// The documents that it left out since all their text was cut.
    pub emptied: u64,
}

/// Which documents of an index to write out. They are those of one snapshot, in its order.
#[must_use = "nothing is written until a file or a writer is given"]
pub struct Export<'a> {
    index: &'a Index,
    filter: Filter,
    benchmark: Option<(Inputs<'a>, OverlapOptions)>,
    repeats: Option<usize>,
}

impl<'a> Export<'a> {
    /// Of all documents, whole. An index of trees cannot be exported.
    pub fn new(index: &'a Index) -> Self {
        Self {
            index,
            filter: Filter::new(),
            benchmark: None,
            repeats: None,
        }
    }

    /// Only the documents that `filter` keeps.
    pub fn filter(mut self, filter: Filter) -> Self {
        self.filter = filter;
        self
    }

    /// Leaves out each document that has a [span](crate::Snapshot::overlap_with) of any of these texts, such as a
    /// benchmark's questions. Their names are held in memory. It is an error if there is no text.
    pub fn without_overlap(mut self, texts: Inputs<'a>, options: OverlapOptions) -> Self {
        self.benchmark = Some((texts, options.all_sources(true)));
        self
    }

    /// Among the documents that are written, keeps only the first copy of each [passage](crate::Snapshot::repeats)
    /// of so many bytes or tokens. No character is cut in half.
    pub fn cut_repeats(mut self, min_len: usize) -> Self {
        self.repeats = Some(min_len);
        self
    }

    /// The file's extension says its format: `.jsonl`, `.jsonl.gz`, `.jsonl.zst` or `.parquet`. It takes the place of
    /// any file at `path` only once it is whole, and never that of a file that the documents or the texts came from.
    ///
    /// Parquet needs the Cargo feature `parquet`, and a temporary copy of the records. It takes documents of up to
    /// 1 GiB, and up to 1,000 columns.
    pub fn write_file(self, path: impl AsRef<Path>) -> Result<ExportReport> {
        file::write(self, path.as_ref())
    }

    /// Writes JSON Lines, in memory that does not grow with the documents.
    pub fn write_json_lines(self, out: impl Write) -> Result<ExportReport> {
        self.write(&mut JsonLines::new(out, "the export".as_ref()))
    }

    fn write(self, writer: &mut dyn RecordWriter) -> Result<ExportReport> {
        self.index.store.require_text_or_tokens()?;
        let mut report = ExportReport::default();
        let mut snapshot = self.index.snapshot().filter(&self.filter)?.value;
        if let Some((texts, options)) = self.benchmark {
            let mut filter = Filter::new();
            filter.excluded = Arc::new(overlapping(
                self.index,
                &snapshot,
                texts,
                &options,
                &mut report,
            )?);
            snapshot = snapshot.filter(&filter)?.value;
        }
        let tokens = snapshot.kind().tokens();
        let repeats = self.repeats.map(|it| {
            snapshot.repeats(
                &RepeatOptions::new(it)
                    .keep_first(true)
                    .characters(tokens.is_none()),
            )
        });
        let mut repeats = repeats.transpose()?.into_iter().flatten();
        let mut next_repeat = repeats.next().transpose()?;
        let mut metadata = MetadataReader::default();
        for document in snapshot.documents() {
            let document = document?;
            let mut kept = Vec::new();
            let mut start = 0;
            while let Some(repeat) = next_repeat.take_if(|it| it.document.name() == document.name())
            {
                kept.push(start..repeat.start);
                start = repeat.end;
                report.cut_len += repeat.end - repeat.start;
                next_repeat = repeats.next().transpose()?;
            }
            kept.push(start..document.len());
            if !document.is_empty() && kept.iter().all(|it| it.is_empty()) {
                report.emptied += 1;
                continue;
            }
            writer.push(&Record {
                metadata: metadata.read(&document)?,
                document,
                kept,
                tokens,
            })?;
            report.documents += 1;
        }
        writer.finish()?;
        Ok(report)
    }
}

/// The names of the documents that have a span of any of the texts.
fn overlapping(
    index: &Index,
    snapshot: &Snapshot,
    texts: Inputs,
    options: &OverlapOptions,
    report: &mut ExportReport,
) -> Result<HashSet<Vec<u8>>> {
    let mut names = HashSet::new();
    let mut has_texts = false;
    report.input = texts.for_each(index, |_, text| {
        has_texts = true;
        let ids = snapshot.kind().tokens().map(|width| width.decode(text));
        let symbols = ids.as_deref().map_or(Symbols::Bytes(text), Symbols::Tokens);
        let len = ids
            .as_ref()
            .map_or_else(|| snapshot.folding().of(text).len(), Vec::len);
        report.short_texts += u64::from(len < options.min_len);
        for span in snapshot.overlap_with(symbols, options)? {
            names.extend(span?.sources.iter().map(|it| it.document.name().to_vec()));
        }
        Ok::<_, Error>(())
    })?;
    if !has_texts {
        return Err(Error::invalid(
            "there is no text to compare the documents with, so none would be left out",
        ));
    }
    report.overlapping = names.len() as u64;
    Ok(names)
}

impl fmt::Debug for Export<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Export")
            .field("index", self.index)
            .finish_non_exhaustive()
    }
}
