use std::ffi::OsString;

use super::Outcome;
use crate::failure::Result;
use crate::output::progress::Bar;
use crate::output::{self, counted};
use crate::writing::{self, Writing};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    writing: Writing,

    /// The documents' names, as `list` prints them
    #[arg(value_name = "NAME", required = true)]
    names: Vec<OsString>,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let removed = args.writing.open(|index| {
        let mut batch = index.batch()?;
        for name in &args.names {
            match index.document(name.as_encoded_bytes())?.value {
                Some(_) => batch.remove(name.as_encoded_bytes())?,
                None => output::note(&format!("No document is named '{}'.", name.display())),
            }
        }
        let removed = batch.commit()?.removed;
        writing::finish(index, &Bar::new(args.writing.quiet));
        Ok(removed)
    })?;
    if !args.writing.quiet {
        output::note(&format!("Removed {}.", counted(removed, "document")));
    }
    Ok(Outcome::found_if(removed > 0))
}
