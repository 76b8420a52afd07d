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
    for field in after.fields.iter().filter(|it| it.wrong_values > 0) {
        let documents = counted(field.wrong_values, "document");
        output::warn(&format!(
            "the field {:?} has no value for {documents} whose metadata has one of the wrong type",
            field.name
        ));
    }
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
