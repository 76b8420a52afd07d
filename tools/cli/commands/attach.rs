use std::path::PathBuf;
use std::time::Instant;

use super::{Outcome, loading};
use crate::failure::Result;
use crate::output::progress::Bar;
use crate::writing::Writing;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    writing: Writing,

    /// Other indexes. They stay whole, and may be deleted afterwards
    #[arg(value_name = "OTHER", required = true)]
    others: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let start = Instant::now();
    let bar = Bar::new(args.writing.quiet);
    // A new index takes after its first shard, so that later merges keep to that layout.
    let options = match args.writing.peek(&args.writing.path) {
        Ok(_) => args.writing.options()?,
        Err(_) => {
            let model = args.writing.peek(&args.others[0])?;
            args.writing.options_like(&model)?
        }
    };
    // Due merges are left alone, since they would sort the shards again.
    let (report, info) = args.writing.create_or_open(&options, |index| {
        let mut batch = index.bulk_batch()?.on_progress(|now| bar.show(now));
        for other in &args.others {
            batch.attach(other)?;
        }
        Ok((batch.commit()?, index.info()))
    })?;
    drop(bar);
    if !args.writing.quiet {
        loading::print_summary("Attached", &info, report, start.elapsed());
    }
    Ok(Outcome::Done)
}
