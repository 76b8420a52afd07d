//! The arguments that say which index to write, and how.

use std::path::{Path, PathBuf};
use std::time::Duration;

use sufdex::{Error, Folding, Index, Info, Layout, MergePolicy, Options, TokenWidth};

use crate::budget::Budget;
use crate::byte_stats::ByteStats;
use crate::failure::Result;
use crate::laying_out::{LayingOut, REMEMBERED};
use crate::output::progress::Bar;
use crate::sys::signals;
use crate::{output, size};

#[derive(clap::Args)]
pub struct Writing {
    /// The index's folder
    #[arg(value_name = "INDEX")]
    pub path: PathBuf,

    /// Print no progress bar and no summary
    #[arg(short, long)]
    pub quiet: bool,

    #[command(flatten)]
    pub stats: ByteStats,

    #[command(flatten)]
    budget: Budget,

    /// Threads that build a segment [default: from the number of cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    /// Flush a log whose first commit is this old [default: 300]
    #[arg(long, value_name = "SECONDS")]
    flush_age: Option<u64>,

    /// Wait this long for another writer to finish [default: 0]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub wait: Option<Duration>,

    /// Index XML, JSON and JSON Lines by structure, for the tree command
    #[arg(long, help_heading = REMEMBERED)]
    trees: bool,

    /// Index only where words start, so that a hit must begin there. Far smaller for prose
    #[arg(long, conflicts_with = "trees", help_heading = REMEMBERED)]
    word_starts: bool,

    /// Index token ids of this width, from NumPy arrays, bare numbers, or lists in records
    #[arg(long, value_name = "u16|u32", conflicts_with_all = ["trees", "word_starts"], help_heading = REMEMBERED)]
    tokens: Option<TokenWidth>,

    /// Make plain patterns ignore case, accents, space or punctuation: some of those with commas between
    /// them, or all. A new index then has the tiny layout, unless another is named
    #[arg(long, value_name = "KIND,...", conflicts_with_all = ["trees", "tokens"], help_heading = REMEMBERED)]
    fold: Vec<Folding>,

    /// Keep these fields of each record, to filter, group and sort by. A type may follow, as in sent:time. The
    /// types are integer, float, time, string and labels. A file has file_size and file_modified
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', help_heading = REMEMBERED)]
    fields: Vec<String>,

    #[command(flatten)]
    laying_out: LayingOut,

    /// How text is stored [default: zstd]
    #[arg(long, value_name = "CODEC", value_parser = ["zstd", "none"], help_heading = REMEMBERED)]
    compress: Option<String>,

    /// Page size of a new index: a power of two from 1K to 128K [default: 4K]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = REMEMBERED)]
    page_size: Option<u64>,

    /// Close a segment at this much text [default: 0, for half the machine's or container's memory,
    /// and at most a fifth of ulimit -v]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = REMEMBERED)]
    segment_size: Option<u64>,

    /// Flush the log to a segment when it holds this much text [default: 2M]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = REMEMBERED)]
    fresh_limit: Option<u64>,

    /// tiered:K writes less, leveled:K keeps fewer segments [default: tiered:4]
    #[arg(long, value_name = "POLICY",  help_heading = REMEMBERED)]
    merge_policy: Option<MergePolicy>,
}

pub fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds >= 0.0);
    let seconds = seconds.ok_or("it must be a number of seconds, such as 30 or 0.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

impl Writing {
    pub fn options(&self) -> Result<Options> {
        self.options_over(self.budget.options(), || {
            let stored = self.peek(&self.path).ok().map(|it| it.layout);
            stored.or(self
                .folding()
                .filter(|&it| it != Folding::NONE)
                .map(|_| Layout::tiny()))
        })
    }

    fn folding(&self) -> Option<Folding> {
        self.fold.iter().copied().reduce(|all, it| all | it)
    }

    /// What an index says of itself, for as little reading as can be.
    pub fn peek(&self, path: &Path) -> Result<Info> {
        let options = self.stats.count_with(Options::new().pin_bytes(0))?;
        Ok(options.open_read_only(path)?.info())
    }

    /// With the layout and page size of `model`, where the arguments give none.
    pub fn options_like(&self, model: &Info) -> Result<Options> {
        let options = self
            .budget
            .options()
            .page_size(model.page_size)
            .trees(model.trees)
            .fold(model.folding)
            .word_starts(model.word_starts);
        let options = model.tokens.into_iter().fold(options, Options::tokens);
        let options = options
            .layout(model.layout)
            .compress_text(model.compress_text);
        let fields = model.fields.iter().map(|it| &it.name).chain(&self.fields);
        Ok(self
            .options_over(options, || Some(model.layout))?
            .fields(fields))
    }

    fn options_over(
        &self,
        options: Options,
        current: impl FnOnce() -> Option<Layout>,
    ) -> Result<Options> {
        let mut options = options.background(false).threads(self.threads.unwrap_or(0));
        options = self
            .laying_out
            .apply(options, current)?
            .fields(&self.fields);
        if self.word_starts {
            options = options.word_starts(true);
        }
        options = self.tokens.into_iter().fold(options, Options::tokens);
        options = self.folding().into_iter().fold(options, Options::fold);
        if self.trees {
            options = options.trees(true);
        }
        if let Some(codec) = &self.compress {
            options = options.compress_text(codec != "none");
        }
        if let Some(time) = self.wait {
            options = options.wait(time);
        }
        if let Some(seconds) = self.flush_age {
            options = options.flush_age(Duration::from_secs(seconds));
        }
        if let Some(bytes) = self.page_size {
            options = options.page_size(bytes as usize);
        }
        if let Some(bytes) = self.segment_size {
            options = options.segment_bytes(bytes);
        }
        if let Some(bytes) = self.fresh_limit {
            options = options.fresh_limit(bytes);
        }
        if let Some(policy) = self.merge_policy {
            options = options.merge_policy(policy);
        }
        self.stats.count_with(options)
    }

    /// Lets `work` change an index that exists.
    pub fn open<T>(&self, work: impl FnOnce(&Index) -> Result<T>) -> Result<T> {
        self.open_with(&self.options()?, work)
    }

    pub fn open_with<T>(
        &self,
        options: &Options,
        work: impl FnOnce(&Index) -> Result<T>,
    ) -> Result<T> {
        self.guarded(options.open(&self.path)?, |_| (), work)
    }

    /// As [`Self::open`], but creates a missing index, which goes again if nothing comes of it.
    pub fn create_or_open<T>(
        &self,
        options: &Options,
        work: impl FnOnce(&Index) -> Result<T>,
    ) -> Result<T> {
        let had_folder = self.path.exists();
        let (index, is_new) = loop {
            match options.create(&self.path) {
                Err(Error::AlreadyExists { .. }) => {}
                created => break (created?, true),
            }
            match options.open(&self.path) {
                // The writer that was waited for had created it, and has taken it away again.
                Err(Error::NotFound { .. } | Error::NotAnIndex { .. }) => {}
                opened => break (opened?, false),
            }
        };
        let undo = |index: &Index| {
            if is_new && index.info().documents == 0 && index.destroy().is_ok() && !had_folder {
                let _ = std::fs::remove_dir(&self.path);
            }
        };
        self.guarded(index, undo, work)
    }

    fn guarded<T>(
        &self,
        index: Index,
        undo: impl Fn(&Index) + Sync,
        work: impl FnOnce(&Index) -> Result<T>,
    ) -> Result<T> {
        let result = guarded(&index, || undo(&index), work);
        drop(index);
        self.stats.report();
        result
    }
}

/// Runs `work` and seals the index, without waiting for merges.
/// After a failure or a signal, `undo` is called too.
fn guarded<T>(
    index: &Index,
    undo: impl Fn() + Sync,
    work: impl FnOnce(&Index) -> Result<T>,
) -> Result<T> {
    // The first failure is the one to report, whatever becomes of tidying up.
    let tidy = || {
        let _ = index.interrupt();
        undo();
    };
    signals::guard(tidy, || {
        let result = work(index);
        signals::stop_if_signalled();
        let value = result.inspect_err(|_| tidy())?;
        match index.interrupt() {
            // That failure has been told of.
            Ok(()) | Err(Error::NeedsReopen { .. }) => {}
            Err(error) => output::warn(&after_the_commit("closing the index", &error)),
        }
        Ok(value)
    })
}

/// Finishes due merges after a commit, and returns the index as it then is.
pub fn finish(index: &Index, bar: &Bar) -> Info {
    if let Err(error) = index.finish_merges_with_progress(|progress| bar.show(progress)) {
        signals::stop_if_signalled();
        bar.clear();
        output::warn(&after_the_commit("a flush or merge", &error));
    }
    index.info()
}

/// Status 2 would say that nothing has changed.
fn after_the_commit(what: &str, error: &Error) -> String {
    format!("the change is committed, but then {what} failed, which the next writer mends: {error}")
}
