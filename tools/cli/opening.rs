//! The arguments that say which index to read, and how.

use std::path::PathBuf;

use sufdex::{FreshIndex, Index, Options};

use crate::failure::{Failure, Result};
use crate::size;

#[derive(Clone, Default, clap::Args)]
pub struct Opening {
    /// The index's folder, or its URL
    #[arg(value_name = "INDEX")]
    path: PathBuf,

    /// Threads for a search or for many patterns [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=1024))]
    threads: Option<u16>,

    /// Index the documents of the log at opening, with a tree or an array [default: scan them, and build a tree
    /// after 500 queries]
    #[arg(long, value_name = "KIND")]
    fresh_index: Option<FreshIndex>,

    /// Size of the buffer pool [default: 64M, and 2M for a search that is not sorted]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = "Paging")]
    pool: Option<u64>,

    /// Most bytes of upper levels and directories to keep in memory from opening [default: about
    /// 0.1% of the index, or 1% of the text in the tiny and compact layouts, and at least the roots]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = "Paging")]
    pin: Option<u64>,

    /// Fetch pages through a memory map instead of pread
    #[arg(long, help_heading = "Paging")]
    mmap: bool,

    /// Keep the pages of an index at a URL in this folder, for later processes too
    #[arg(long, value_name = "FOLDER", help_heading = "Paging")]
    cache: Option<PathBuf>,

    /// The most that the cache holds [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, requires = "cache", help_heading = "Paging")]
    cache_size: Option<u64>,
}

impl Opening {
    pub fn of(path: PathBuf, threads: Option<u16>) -> Self {
        Self {
            path,
            threads,
            ..Self::default()
        }
    }

    pub fn is_url(&self) -> bool {
        self.path.to_string_lossy().contains("://")
    }

    /// For one query that reads each page about once. Fresh memory would cost it a third of its
    /// time, unless it waits for a network.
    pub fn with_small_pool(&self) -> Self {
        Self {
            pool: self.pool.or((!self.is_url()).then_some(2 << 20)),
            ..self.clone()
        }
    }

    /// For a command that asks little. Pinning would read far more pages than it does, but from a URL
    /// they come in one round trip.
    pub fn without_pins(&self) -> Self {
        Self {
            pin: self.pin.or((!self.is_url()).then_some(0)),
            ..self.clone()
        }
    }

    /// For any opening but the process's first, which also starts its threads.
    #[cfg(feature = "serve")]
    pub fn open_again(&self) -> sufdex::Result<Index> {
        self.options().open_read_only(&self.path)
    }

    pub fn options(&self) -> Options {
        let mut options = Options::new().mmap(self.mmap);
        if let Some(kind) = self.fresh_index {
            options = options.eager_fresh_index(true).fresh_index(kind);
        }
        if let Some(bytes) = self.pool {
            options = options.pool_bytes(bytes);
        }
        if let Some(bytes) = self.pin {
            options = options.pin_bytes(bytes);
        }
        options = self.cache.iter().fold(options, Options::cache_folder);
        self.cache_size
            .into_iter()
            .fold(options, Options::cache_bytes)
    }

    pub fn open(&self) -> Result<Index> {
        self.open_with(&self.options())
    }

    pub fn open_with(&self, options: &Options) -> Result<Index> {
        let index = options.open_read_only(&self.path)?;
        // Only now has the library fitted the threads' heaps to `ulimit -v`.
        if let Some(threads) = self.threads {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into());
            pool.build_global()
                .map_err(|error| Failure::Message(format!("cannot start threads: {error}")))?;
        }
        Ok(index)
    }
}
