//! The `sufdex` command line. Each command is a thin call into the library.

mod attribution;
mod budget;
mod byte_stats;
mod choosing;
mod commands;
mod excerpt;
mod failure;
mod filtering;
mod laying_out;
mod loosening;
mod matching;
mod opening;
mod output;
mod patterns;
mod reading;
mod report_file;
#[cfg(feature = "serve")]
mod serve;
mod size;
mod sys;
mod trace;
mod writing;

use std::path::Path;
use std::process::ExitCode;

use clap::Parser;
use clap::error::ErrorKind;

use commands::{Command, Outcome};
use failure::Failure;

/// An exact substring index that lives on disk, takes updates, and counts its page reads.
#[derive(Parser)]
#[command(
    name = "sufdex",
    version,
    args_override_self = true,
    after_help = "Exit status: 0 found or done, 1 nothing found, 2 error."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    sys::out_of_memory::report_instead_of_aborting();
    sys::raise_open_file_limit();
    output::show_log();
    match sys::signals::watch().and_then(|()| parse()?.command.run()) {
        Ok(Outcome::Done) | Err(Failure::ClosedPipe) => ExitCode::SUCCESS,
        Ok(Outcome::NothingFound) => ExitCode::from(1),
        Ok(Outcome::Failed) => ExitCode::from(2),
        Err(Failure::Message(message)) => {
            output::note(&format!("sufdex: {message}"));
            ExitCode::from(2)
        }
    }
}

fn parse() -> Result<Cli, Failure> {
    let mut arguments = Vec::from_iter(std::env::args_os());
    // Some editors take only a program's name, without arguments.
    let program = arguments.first().and_then(|it| Path::new(it).file_name());
    if program.is_some_and(|it| it == "sufdex-grep") {
        arguments.insert(1, "grep".into());
    }
    // With anything else, this is grep's `-h`.
    if let [_, command, flag] = &mut arguments[..]
        && (&**command, &**flag) == ("search".as_ref(), "-h".as_ref())
    {
        *flag = "--help".into();
    }
    if arguments.get(1).is_some_and(|it| it == "grep") {
        let configured = commands::grep::configured_flags(&arguments)?;
        arguments.splice(2..2, configured);
    }
    Cli::try_parse_from(arguments).map_err(|error| match error.kind() {
        ErrorKind::DisplayHelp
        | ErrorKind::DisplayVersion
        | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => error.exit(),
        _ => Failure::Message(on_one_line(&error.to_string())),
    })
}

/// Keeps the cause and the tips of a usage error.
fn on_one_line(error: &str) -> String {
    let paragraphs = error.trim_start_matches("error: ").split("\n\n");
    let kept: Vec<_> = paragraphs
        .filter(|text| !text.starts_with("Usage:") && !text.starts_with("For more"))
        .map(|text| text.split_whitespace().collect::<Vec<_>>().join(" "))
        .collect();
    format!("{} (see --help)", kept.join("; "))
}
