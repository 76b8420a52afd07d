use std::path::PathBuf;

use indicatif::DecimalBytes;
use sufdex::Index;

use super::Outcome;
use crate::failure::Result;
use crate::output::{self, counted};

#[derive(clap::Args)]
pub struct Args {
    /// The index's folder
    index: PathBuf,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let index = Index::open_read_only(&args.index)?;
    index.verify()?;
    let info = index.info();
    let (size, documents) = (
        DecimalBytes(info.disk_bytes),
        counted(info.documents, "document"),
    );
    output::note(&format!("No damage in {size}, with {documents}."));
    Ok(Outcome::Done)
}
