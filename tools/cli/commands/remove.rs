use std::ffi::OsString;
use std::io::{self, BufRead, IsTerminal};

use sufdex::Index;

use super::Outcome;
use crate::failure::{Failure, Result};
use crate::filtering::{self, Filtering};
use crate::output::progress::Bar;
use crate::output::{self, counted};
use crate::sys::signals;
use crate::writing::{self, Writing};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    writing: Writing,

    /// The documents' names, as `list` prints them. With `-`, or with none and no --where, they are the lines of
    /// standard input
    #[arg(value_name = "NAME")]
    names: Vec<OsString>,

    /// The names on standard input end with a zero byte instead of a newline
    #[arg(short = '0', long)]
    null: bool,

    #[command(flatten)]
    filtering: Filtering,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let removed = args.writing.open(|index| {
        let names = args.names(index)?;
        let report = if args.filtering.conditions.is_empty() {
            let mut batch = index.batch()?;
            names.iter().flatten().try_for_each(|it| batch.remove(it))?;
            batch.commit()?
        } else {
            let filter = names
                .into_iter()
                .fold(args.filtering.filter(), sufdex::Filter::names);
            index
                .remove_where(&filter)
                .inspect(|_| filtering::warn_if_unfilled(index, args.filtering.fields()))?
        };
        writing::finish(index, &Bar::new(args.writing.quiet));
        Ok(report.removed)
    })?;
    if !args.writing.quiet {
        output::note(&format!("Removed {}.", counted(removed, "document")));
    }
    Ok(Outcome::found_if(removed > 0))
}

impl Args {
    /// Those that the index has, or `None` if the conditions alone choose.
    fn names(&self, index: &Index) -> Result<Option<Vec<Vec<u8>>>> {
        let has = |name: &[u8]| index.document(name).map(|it| it.value.is_some());
        let mut given = Vec::from_iter(self.names.iter().map(|it| it.as_encoded_bytes().to_vec()));
        if given.is_empty() && !self.filtering.conditions.is_empty() && !self.null {
            return Ok(None);
        } else if given.is_empty() {
            if !io::stdin().is_terminal() {
                given = self.read_names()?;
            }
            if given.is_empty() {
                return Err(Failure::Message(
                    "a NAME is required, as an argument or on standard input, or else --where"
                        .into(),
                ));
            }
        } else if given == [b"-"] && !has(b"-")? {
            given = self.read_names()?;
        } else if self.null {
            return Err(Failure::Message("-0 is for names on standard input".into()));
        }
        let mut names = Vec::new();
        for mut name in given {
            // A list from Windows ends its lines so.
            if !self.null && name.ends_with(b"\r") && !has(&name)? {
                name.pop();
            }
            if has(&name)? {
                names.push(name);
            } else {
                output::note(&format!(
                    "No document is named '{}'.",
                    String::from_utf8_lossy(&name)
                ));
            }
        }
        Ok(Some(names))
    }

    fn read_names(&self) -> Result<Vec<Vec<u8>>> {
        let lines = io::stdin().lock().split(if self.null { 0 } else { b'\n' });
        let names = lines.collect::<io::Result<_>>();
        signals::stop_if_signalled();
        names.map_err(|error| Failure::Message(format!("standard input: cannot read: {error}")))
    }
}
