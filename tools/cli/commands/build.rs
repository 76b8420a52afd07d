use super::Outcome;
use super::loading::{self, Loading};
use crate::failure::Result;

pub fn run(args: &Loading) -> Result<Outcome> {
    args.run(&args.writing.options()?, |index, inputs, bar| {
        loading::commit_all(index.bulk_batch()?, inputs, bar)
    })
}
