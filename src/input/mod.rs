//! Files and folders as documents. Text is streamed, so no file, line or JSON record has to fit in
//! memory. A page of Parquet, a batch of Arrow, a record's kept fields and all but its first text
//! field, and a document that goes to a tokenizer are held whole.
//!
//! ```
//! use sufdex::input::{InputOptions, Inputs};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let index = sufdex::Index::create(folder.path())?;
//! let mut batch = index.bulk_batch()?;
//! let report = Inputs::new(["src", "no-such-file"], &InputOptions::new())
//!     .skip_bad(|error| eprintln!("left out: {error}"))
//!     .load(&mut batch)?;
//! batch.commit()?;
//! assert_eq!(report.bad, 1);
//! assert!(index.document("src/lib.rs")?.value.is_some());
//! # Ok(())
//! # }
//! ```

mod clashes;
mod current_file;
mod data_set;
mod file;
mod formats;
mod history;
mod kept_fields;
mod listing;
mod load;
mod loader;
#[cfg(feature = "matchers")]
mod memory_tree;
mod mirror;
mod options;
mod path_filter;
mod paths;
mod patterns;
mod seen;
mod sink;
mod source;
mod targets;
#[cfg(test)]
mod tests;
mod utf8;
mod walk;
mod warning;
mod web_names;

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use file::InputFile;
#[cfg(feature = "parquet")]
pub use formats::table::ArrowStream;
pub(crate) use history::has_documents_from;
pub use load::InputReport;
#[cfg(feature = "watch")]
pub use mirror::Watch;
pub use mirror::{Change, Mirror, MirrorReport, MirroredInput};
pub use options::{Format, InputOptions};
pub use path_filter::PathFilter;
pub use patterns::read_patterns;
pub use warning::{Warning, WarningKind};

use crate::store::State;
use crate::{Batch, CommitReport, Error, Index, Result};
use history::History;
use listing::Listing;
use load::{Load, Setting};
use loader::Loader;
use seen::SeenNames;
use sink::Sink;
use targets::{Add, CommitEach, Target, Tokenizer, Tokenizing, Visit};
use warning::WarningListener;

type SkipListener<'a> = Box<dyn FnMut(&Error) + Send + 'a>;

/// Files and folders to load.
#[must_use = "nothing is read until `load` is called"]
pub struct Inputs<'a> {
    paths: Vec<PathBuf>,
    listed: Vec<InputFile>,
    #[cfg(feature = "parquet")]
    table: Option<(Vec<u8>, ArrowStream)>,
    options: InputOptions,
    on_skip: Option<SkipListener<'a>>,
    on_warning: Option<WarningListener<'a>>,
    tokenizer: Option<Tokenizer<'a>>,
}

impl<'a> Inputs<'a> {
    /// Each path is a file or a folder. If `options` allow it, a path may also be [standard
    /// input](InputOptions::dash_is_stdin) or [a URL](InputOptions::urls).
    ///
    /// A folder's files are loaded in the order of their names. The index's own files are skipped.
    pub fn new<P: AsRef<Path>>(paths: impl IntoIterator<Item = P>, options: &InputOptions) -> Self {
        let owned =
            |path: P| match paths::is_standard_input(path.as_ref()) && !options.dash_is_stdin {
                true => Path::new(".").join(path),
                false => path.as_ref().to_owned(),
            };
        let paths: Vec<_> = paths.into_iter().map(owned).collect();
        Self {
            options: options.clone().settled_for(&paths),
            paths,
            ..Self::listed([], options)
        }
    }

    /// Files from [`Self::list`], to be read with the same `options`.
    pub fn listed(files: impl IntoIterator<Item = InputFile>, options: &InputOptions) -> Self {
        Self {
            paths: Vec::new(),
            listed: files.into_iter().collect(),
            #[cfg(feature = "parquet")]
            table: None,
            options: options.clone(),
            on_skip: None,
            on_warning: None,
            tokenizer: None,
        }
    }

    /// Loads the rows of a table, as those of a Parquet file are loaded. Without an id field, the
    /// documents are named `name:N`, and the numbers continue from those already in the index.
    #[cfg(feature = "parquet")]
    pub fn table(name: impl AsRef<[u8]>, rows: ArrowStream, options: &InputOptions) -> Self {
        Self {
            table: Some((name.as_ref().to_vec(), rows)),
            ..Self::listed([], options)
        }
    }

    /// Calls `listener` with each [`Warning`], once the files are read, instead of logging it.
    ///
    /// ```
    /// # use sufdex::input::{InputOptions, Inputs, WarningKind};
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let (folder, shards) = (tempfile::tempdir()?, tempfile::tempdir()?);
    /// # let index = sufdex::Index::create(folder.path())?;
    /// std::fs::write(shards.path().join("a.jsonl"), r#"{"text": "caf\u00e9"}"#)?;
    /// let mut kinds = Vec::new();
    /// Inputs::new([shards.path()], &InputOptions::new())
    ///     .on_warning(|warning| kinds.push(warning.kind))
    ///     .load(&mut index.batch()?)?;
    /// assert_eq!(kinds, [WarningKind::RecordsAsFiles]);
    /// # Ok(())
    /// # }
    /// ```
    pub fn on_warning(mut self, listener: impl FnMut(&Warning) + Send + 'a) -> Self {
        self.on_warning = Some(Box::new(listener));
        self
    }

    /// Reads the files as text, for an [index of tokens](crate::Options::tokens). Each document is held
    /// whole, and `tokenize` gives its ids.
    pub fn tokenizer<E: Into<Box<dyn std::error::Error + Send + Sync>>>(
        mut self,
        mut tokenize: impl FnMut(&[u8]) -> Result<Vec<u32>, E> + Send + 'a,
    ) -> Self {
        self.tokenizer = Some(Box::new(move |text| tokenize(text).map_err(Into::into)));
        self
    }

    /// Whether they take in the file that has this canonical path.
    pub(crate) fn include(&self, file: &Path) -> bool {
        let listed = self.listed.iter().map(|it| &it.path);
        let mut paths = self.paths.iter().chain(listed);
        paths.any(|path| path.canonicalize().is_ok_and(|it| file.starts_with(it)))
    }

    fn setting_for<'s>(&self, state: &'s State) -> Setting<'s> {
        let mut setting = Setting::of(state);
        setting.tokens.take_if(|_| self.tokenizer.is_some());
        setting
    }

    /// Goes on past unreadable files and malformed records, and tells `report` of each. Of a file
    /// that cannot be read to its end, the whole records before that point are kept.
    pub fn skip_bad(mut self, report: impl FnMut(&Error) + Send + 'a) -> Self {
        self.on_skip = Some(Box::new(report));
        self
    }

    /// The files that loading into `index` would read, in their order, so that the work can be
    /// divided. Standard input and pipes are bad input here.
    ///
    /// ```
    /// # use sufdex::input::{InputOptions, Inputs};
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// let options = InputOptions::new();
    /// let (files, _) = Inputs::new(["src"], &options).list(&index)?;
    /// let mut batch = index.batch()?;
    /// Inputs::listed(files.into_iter().take(2), &options).load(&mut batch)?;
    /// assert_eq!(batch.commit()?.documents, 2);
    /// # Ok(())
    /// # }
    /// ```
    pub fn list(mut self, index: &Index) -> Result<(Vec<InputFile>, InputReport)> {
        let snapshot = index.snapshot();
        let setting = self.setting_for(&snapshot.state);
        let mut load = Load::new(setting, self.on_skip.as_deref_mut().map(|it| it as _));
        let mut files = listing::list(&self.paths, &self.options, &mut load)?;
        files.append(&mut self.listed);
        load.warnings.tell(&mut self.on_warning);
        Ok((files, load.report))
    }

    /// Adds the documents to a batch. Bad input is an [`Error::Input`] with its path and line.
    pub fn load(self, batch: &mut Batch) -> Result<InputReport> {
        self.run(&batch.engine.state(), true, &mut Add(batch))
    }

    /// Commits each document alone as soon as it has been read, and then calls `committed` with its
    /// name. After an error, the documents before it stay.
    pub fn commit_each(
        self,
        index: &Index,
        committed: impl FnMut(&[u8], CommitReport),
    ) -> Result<InputReport> {
        let batch = index.batch()?;
        self.run(
            &batch.engine.state(),
            true,
            &mut CommitEach {
                index,
                batch,
                committed,
            },
        )
    }

    /// Calls `visit` with the name and the whole text of each document, as loading them into
    /// `index` would make them, until there is an error. The index is not changed.
    ///
    /// For an index of tokens, each token comes as 2 or 4 big-endian bytes.
    /// [`TokenWidth::decode`](crate::TokenWidth::decode) gives the ids.
    pub fn for_each<E: From<Error>>(
        self,
        index: &Index,
        mut visit: impl FnMut(&[u8], &[u8]) -> Result<(), E>,
    ) -> Result<InputReport, E> {
        self.for_each_with_metadata(index, |name, text, _| visit(name, text))
    }

    /// As [`Self::for_each`], and after the text `visit` gets the [kept fields](InputOptions::keep):
    /// a JSON object, or no bytes.
    pub fn for_each_with_metadata<E: From<Error>>(
        self,
        index: &Index,
        visit: impl FnMut(&[u8], &[u8], &[u8]) -> Result<(), E>,
    ) -> Result<InputReport, E> {
        index.store.require_text_or_tokens()?;
        let mut target = Visit {
            text: Vec::new(),
            visit,
            failure: None,
        };
        let result = self.run(&index.snapshot().state, false, &mut target);
        result.map_err(|error| target.failure.unwrap_or_else(|| error.into()))
    }

    /// `adds` is whether the documents are added to the index.
    fn run(
        mut self,
        state: &Arc<State>,
        adds: bool,
        target: &mut dyn Target,
    ) -> Result<InputReport> {
        let store = &state.store;
        let mut setting = self.setting_for(state);
        if !adds {
            setting.fields = &[];
            setting.is_for_query = true;
        }
        let target: &mut dyn Target = match (self.tokenizer.take(), store.starts().tokens()) {
            (None, _) => target,
            (Some(tokenizer), Some(width)) => &mut Tokenizing {
                target,
                tokenizer,
                width,
                text: Vec::new(),
            },
            (Some(_), None) => return Err(Error::invalid("a tokenizer needs an index of tokens")),
        };
        let on_skip = self.on_skip.as_deref_mut().map(|listener| listener as _);
        let mut sink = Sink::new(Load::new(setting, on_skip), target);
        sink.clashes.history = adds.then(|| History::of(Arc::clone(state)));
        sink.clashes.spellings = (self.paths.len() > 1).then(|| SeenNames::new(&store.workspace));
        let mut loader = Loader::new(&self.options, setting)?;
        let listing = Listing::of(&self.paths, &self.options, &mut sink.load)?;
        sink.progress.add_to_total(listing.total_bytes);
        for file in &self.listed {
            sink.progress.add_to_total(Some(file.bytes));
        }
        listing.for_each(|file| loader.load(&file, None, &mut sink))?;
        for file in &self.listed {
            loader.load(file, None, &mut sink)?;
        }
        #[cfg(feature = "parquet")]
        if let Some((name, table)) = self.table {
            loader.load_table(&name, table, &mut sink)?;
        }
        loader.finish(&mut sink);
        sink.load.warnings.tell(&mut self.on_warning);
        Ok(sink.load.report)
    }
}

impl Batch<'_> {
    /// Adds a document to an index of [trees](crate::tree). `source` is XML if it starts with `<`,
    /// and else JSON, and is unpacked and decoded as a file would be.
    pub fn add_tree(&mut self, name: impl AsRef<[u8]>, source: impl Read) -> Result<()> {
        let state = self.engine.state();
        state.store.require_trees()?;
        loader::load_stream(
            name.as_ref(),
            Box::new(source),
            Sink::new(Load::new(Setting::of(&state), None), &mut Add(self)),
        )
    }
}

impl fmt::Debug for Inputs<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut inputs = formatter.debug_struct("Inputs");
        inputs.field("paths", &self.paths);
        inputs
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
