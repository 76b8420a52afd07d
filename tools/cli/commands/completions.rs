use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;

use super::Outcome;
use crate::Cli;
use crate::failure::Result;
use crate::output::Output;

#[derive(clap::Args)]
pub struct Args {
    /// The shell that is to read the script
    shell: Shell,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    // The generator panics if a write fails, as into a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "sufdex", &mut script);
    output.write_all(&script)?;
    Ok(Outcome::Done)
}
