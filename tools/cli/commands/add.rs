use std::io::{self, Write};

use sufdex::input::{InputReport, Inputs};
use sufdex::{CommitReport, Index};

use super::Outcome;
use super::loading::{self, Loading};
use crate::failure::Result;
use crate::output::Output;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    loading: Loading,

    /// Commit each document alone, and print its name once it is durable
    #[arg(long)]
    each: bool,

    /// Sync only at the end: faster, but a power cut can lose documents whose names were printed
    #[arg(long, requires = "each")]
    relaxed: bool,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let writing = &args.loading.writing;
    let options = writing
        .options()?
        .background(args.each)
        .durable(!args.relaxed);
    // Output that fails must not leave the rest of the documents out, so it is reported last.
    let mut printed = Ok(());
    let outcome = args
        .loading
        .run(&options, |index, inputs, bar| match args.each {
            true => commit_each(index, inputs, |name| {
                if printed.is_ok() {
                    printed = print_name(name, output);
                }
            }),
            false => loading::commit_all(index.batch()?, inputs, bar),
        })?;
    printed?;
    Ok(outcome)
}

fn commit_each(
    index: &Index,
    inputs: Inputs,
    mut committed: impl FnMut(&[u8]),
) -> sufdex::Result<(CommitReport, InputReport)> {
    let mut total = CommitReport::default();
    let input = inputs.commit_each(index, |name, report| {
        total += report;
        committed(name);
    })?;
    // Relaxed commits are not safe before this, so its failure is the command's.
    index.sync()?;
    Ok((total, input))
}

fn print_name(name: &[u8], output: &mut Output) -> io::Result<()> {
    output.text(name)?;
    output.write_all(b"\n")?;
    output.flush()
}
