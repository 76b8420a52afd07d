use indicatif::DecimalBytes;

use super::{Outcome, info};
use crate::failure::Result;
use crate::output::progress::Bar;
use crate::output::{self, counted};
use crate::writing::{self, Writing};

pub fn run(args: &Writing) -> Result<Outcome> {
    let bar = Bar::new(args.quiet);
    let (before, after) = args.open(|index| {
        let before = index.info();
        index.compact_with_progress(|progress| bar.show(progress))?;
        Ok((before, writing::finish(index, &bar)))
    })?;
    drop(bar);
    if !args.quiet {
        output::note(&format!(
            "The index took {} in {}, and now takes {}, in {}.",
            DecimalBytes(before.disk_bytes),
            counted(before.segments, "segment"),
            info::size_on_disk(&after),
            counted(after.segments, "segment"),
        ));
    }
    Ok(Outcome::Done)
}
