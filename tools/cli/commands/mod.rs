//! One module for each command.

mod add;
mod attach;
mod build;
mod cat;
mod compact;
mod completions;
mod copy;
mod count;
mod demo;
mod explain;
mod export;
pub mod grep;
mod info;
mod list;
mod loading;
mod locate;
#[cfg(feature = "matchers")]
mod match_tree;
mod next;
mod overlap;
mod probabilities;
#[cfg(feature = "remote")]
mod publish;
mod querying;
mod remove;
mod repeats;
mod search;
mod sync;
mod tree;
mod verify;

use std::io::Write;

use crate::failure::Result;
use crate::output::Output;
use crate::writing::Writing;

pub enum Outcome {
    Done,
    NothingFound,
    /// The user has asked not to be told why.
    Failed,
}

impl Outcome {
    fn found_if(found: bool) -> Self {
        if found {
            Self::Done
        } else {
            Self::NothingFound
        }
    }
}

// Building the arguments of every command would take a tenth of a short search.
#[derive(clap::Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Bulk-load files and folders into a new or existing index, as one commit
    #[command(after_help = "Example: sufdex build /tmp/index src README.md")]
    Build(loading::Loading),
    /// Add files through the log, as one commit or one for each document
    #[command(after_help = "Example: sufdex add /tmp/index notes.jsonl --id-field id --each")]
    Add(add::Args),
    /// Make the index match files and folders, reading only what has changed, as one commit
    #[command(after_help = "Example: sufdex sync /tmp/index ~/notes --watch")]
    Sync(sync::Args),
    /// Remove documents, as one commit
    #[command(after_help = "Example: sufdex remove /tmp/index README.md")]
    Remove(remove::Args),
    /// Take in the documents of other indexes without sorting them again, as one commit
    #[command(after_help = "Example: sufdex attach /tmp/index shard-1 shard-2")]
    Attach(attach::Args),
    /// Merge into as few segments as allowed, and erase removed documents
    #[command(after_help = "Example: sufdex compact /tmp/index")]
    Compact(Writing),
    /// Write one committed state of an index to a new folder, beside any writer
    #[command(after_help = "Example: sufdex copy /tmp/index /tmp/backup")]
    Copy(copy::Args),
    /// Upload what a URL lacks of an index, and then switch its readers over in one step
    #[cfg(feature = "remote")]
    #[command(after_help = "Example: sufdex publish /tmp/index s3://bucket/index")]
    Publish(publish::Args),
    /// Print how often each pattern occurs
    #[command(after_help = "Example: sufdex count /tmp/index 'fn main' --stats")]
    Count(count::Args),
    /// Print the document and byte offset of each hit
    #[command(after_help = "Example: sufdex locate /tmp/index --hex 7f454c46")]
    Locate(locate::Args),
    /// Print the lines that match a pattern or a regex, as grep -rn does
    #[command(
        after_help = "Example: sufdex search /tmp/index -iE 'todo|fixme' --include '*.rs' -C 2",
        disable_help_flag = true
    )]
    Search(search::Args),
    /// Search as ripgrep does, in the index that $SUFDEX_INDEX names or the nearest .sufdex
    #[command(
        after_help = "Example: sufdex grep --fresh --vimgrep 'fn \\w+' src",
        version
    )]
    Grep(Box<grep::Flags>),
    /// Print how often each byte or token follows a prefix
    #[command(after_help = "Example: sufdex next /tmp/index 'fn ma'")]
    Next(next::Args),
    /// Print the spans of a text that occur in the index, and where
    #[command(after_help = "Example: sufdex overlap /tmp/index questions.jsonl --min 50")]
    Overlap(overlap::Args),
    /// Print how likely each byte or token of a text is, after the longest context that occurs
    #[command(after_help = "Example: sufdex probabilities /tmp/index 'fn main'")]
    Probabilities(probabilities::Args),
    /// Print the spans of documents that occur more than once
    #[command(after_help = "Example: sufdex repeats /tmp/index --min 100 --keep-first")]
    Repeats(repeats::Args),
    /// Print the nodes of an index of trees that match a term or a snippet of XML or JSON
    #[command(after_help = "Example: sufdex tree /tmp/index 'month(@type(\"1\"), ...)' --show")]
    Tree(tree::Args),
    /// As tree, for one small XML or JSON file and without an index on disk
    #[cfg(feature = "matchers")]
    #[command(after_help = "Example: sufdex match en.xml 'month(@type(\"1\"), _)' --show")]
    Match(match_tree::Args),
    /// Show a query's plan and the pages that it visits, and why
    #[command(after_help = "Example: sufdex explain /tmp/index 'fn main' --query locate")]
    Explain(explain::Args),
    /// Answer queries over HTTP, and on a search page that shows their page reads
    #[cfg(feature = "serve")]
    #[command(after_help = "Example: sufdex serve /tmp/index --listen 127.0.0.1:8000")]
    Serve(crate::serve::Args),
    /// Print the names of the documents
    #[command(after_help = "Example: sufdex list /tmp/index")]
    List(list::Args),
    /// Write the documents as JSON Lines or Parquet, perhaps without overlaps and repeats
    #[command(
        after_help = "Example: sufdex export /tmp/index clean.parquet --where 'lang = en' --cut-repeats 100"
    )]
    Export(export::Args),
    /// Print a document's bytes
    #[command(after_help = "Example: sufdex cat /tmp/index README.md --length 100")]
    Cat(cat::Args),
    /// Show an index's size by section, its page depth and its fill
    #[command(after_help = "Example: sufdex info /tmp/index --json")]
    Info(info::Args),
    /// Check every stored byte and the structures' invariants
    #[command(after_help = "Example: sufdex verify /tmp/index")]
    Verify(verify::Args),
    /// Index sufdex's own source in a temporary folder, and show hits and page reads
    #[command(after_help = "Example: sufdex demo")]
    Demo,
    /// Print a script that completes commands and options in a shell
    #[command(after_help = "Example: source <(sufdex completions bash)")]
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> Result<Outcome> {
        let output = &mut Output::new();
        let outcome = match self {
            Self::Build(args) => build::run(&args),
            Self::Add(args) => add::run(&args, output),
            Self::Sync(args) => sync::run(&args, output),
            Self::Remove(args) => remove::run(&args),
            Self::Attach(args) => attach::run(&args),
            Self::Compact(args) => compact::run(&args),
            Self::Copy(args) => copy::run(&args, output),
            #[cfg(feature = "remote")]
            Self::Publish(args) => publish::run(&args, output),
            Self::Count(args) => count::run(&args, output),
            Self::Locate(args) => locate::run(&args, output),
            Self::Search(args) => search::run(&args, output),
            Self::Grep(flags) => grep::run(&flags, output),
            Self::Next(args) => next::run(&args, output),
            Self::Overlap(args) => overlap::run(&args, output),
            Self::Probabilities(args) => probabilities::run(&args, output),
            Self::Repeats(args) => repeats::run(&args, output),
            Self::Tree(args) => tree::run(&args, output),
            #[cfg(feature = "matchers")]
            Self::Match(args) => match_tree::run(&args, output),
            Self::Explain(args) => explain::run(&args, output),
            #[cfg(feature = "serve")]
            Self::Serve(args) => match crate::serve::run(&args, output)? {},
            Self::List(args) => list::run(&args, output),
            Self::Export(args) => export::run(&args, output),
            Self::Cat(args) => cat::run(&args, output),
            Self::Info(args) => info::run(&args, output),
            Self::Verify(args) => verify::run(&args),
            Self::Demo => demo::run(output),
            Self::Completions(args) => completions::run(&args, output),
        }?;
        output.flush()?;
        Ok(outcome)
    }
}
