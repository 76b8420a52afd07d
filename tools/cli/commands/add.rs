use std::io::{self, Write};

use sufdex::input::Inputs;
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
        .options()
        .background(args.each)
        .durable(!args.relaxed);
    // Output that fails must not leave the rest of the documents out, so it is reported last.
    let mut printed = Ok(());
    let outcome = args
        .loading
        .run(&options, |index, inputs| match args.each {
            true => commit_each(index, inputs, |name| {
                if printed.is_ok() {
                    printed = print_name(name, output);
                }
            }),
            false => loading::commit_all(index.batch()?, inputs, writing.quiet),
        })?;
    printed?;
    Ok(outcome)
}

fn commit_each(
    index: &Index,
    inputs: &Inputs,
    mut committed: impl FnMut(&[u8]),
) -> sufdex::Result<CommitReport> {
    let mut total = CommitReport::default();
    inputs.for_each(|name, text| {
        let mut batch = index.batch()?;
        batch.add_reader(name, text)?;
        let report = batch.commit()?;
        total.documents += report.documents;
        total.text_bytes += report.text_bytes;
        total.replaced += report.replaced;
        committed(name);
        Ok(())
    })?;
    Ok(total)
}

fn print_name(name: &[u8], output: &mut Output) -> io::Result<()> {
    output.text(name)?;
    output.write_all(b"\n")?;
    output.flush()
}
