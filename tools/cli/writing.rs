//! The arguments that say which index to write, and how.

use std::path::PathBuf;
use std::time::Duration;

use sufdex::{Index, MergePolicy, Options};

use crate::failure::{Failure, Result};
use crate::size;

#[derive(clap::Args)]
pub struct Writing {
    /// The index's folder
    #[arg(value_name = "INDEX")]
    pub path: PathBuf,

    /// Print no progress bar and no summary
    #[arg(short, long)]
    pub quiet: bool,

    /// Threads that build a segment [default: from the number of cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    /// Flush a log whose first commit is this old [default: 300]
    #[arg(long, value_name = "SECONDS")]
    flush_age: Option<u64>,

    /// Page size of a new index: a power of two from 1K to 128K [default: 4K]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = REMEMBERED)]
    page_size: Option<u64>,

    /// Close a segment at this much text; building one takes 7 times that in memory [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = REMEMBERED)]
    segment_size: Option<u64>,

    /// Flush the log to a segment when it holds this much text [default: 2M]
    #[arg(long, value_name = "SIZE", value_parser = size::parse, help_heading = REMEMBERED)]
    fresh_limit: Option<u64>,

    /// tiered:K writes less, leveled:K keeps fewer segments [default: tiered:4]
    #[arg(long, value_name = "POLICY", value_parser = parse_policy, help_heading = REMEMBERED)]
    merge_policy: Option<MergePolicy>,
}

const REMEMBERED: &str = "Remembered by the index";

impl Writing {
    pub fn options(&self) -> Options {
        let mut options = Options::new().threads(self.threads.unwrap_or(0));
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
        options
    }

    /// Opens an index that exists, for one commit.
    pub fn open(&self) -> Result<Index> {
        Ok(self.options().background(false).open(&self.path)?)
    }
}

/// Finishes due merges after a commit, and returns the index as it then is.
pub fn finish(index: Index) -> Result<sufdex::Info> {
    let finished = index.finish_merges().map(|()| index.info());
    let closed = finished.and_then(|info| index.close().map(|()| info));
    closed.map_err(|error| Failure::Message(format!("after the commit was made: {error}")))
}

fn parse_policy(text: &str) -> std::result::Result<MergePolicy, String> {
    let (name, k) = text.split_once(':').unwrap_or((text, "4"));
    match (name, k.parse()) {
        ("tiered", Ok(k)) => Ok(MergePolicy::Tiered { k }),
        ("leveled", Ok(k)) => Ok(MergePolicy::Leveled { k }),
        _ => Err("expected tiered or leveled, with an optional factor, such as leveled:8".into()),
    }
}

/// As `--merge-policy` takes it.
pub fn policy_name(policy: MergePolicy) -> String {
    match policy {
        MergePolicy::Tiered { k } => format!("tiered:{k}"),
        MergePolicy::Leveled { k } => format!("leveled:{k}"),
        other => format!("{other:?}"),
    }
}
