use std::path::PathBuf;

use indicatif::DecimalBytes;

use super::Outcome;
use crate::budget::Budget;
use crate::failure::Result;
use crate::output::{self, counted};

#[derive(clap::Args)]
pub struct Args {
    /// The index's folder, or its URL
    index: PathBuf,

    #[command(flatten)]
    budget: Budget,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let index = args.budget.options().open_read_only(&args.index)?;
    index.verify()?;
    let info = index.info();
    let (size, documents) = (
        DecimalBytes(info.disk_bytes),
        counted(info.documents, "document"),
    );
    output::note(&format!("No damage in {size}, with {documents}."));
    Ok(Outcome::Done)
}
