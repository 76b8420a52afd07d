use super::Outcome;
use super::loading::{self, Loading};
use crate::failure::Result;

pub fn run(args: &Loading) -> Result<Outcome> {
    args.run(
        &args.writing.options().background(false),
        |index, inputs| loading::commit_all(index.bulk_batch()?, inputs, args.writing.quiet),
    )
}
