use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::time::Instant;

use sufdex::IoCounts;
use sufdex::tree::{Matcher, MemoryTree, Pattern};

use super::{Outcome, tree};
use crate::failure::{Failure, Result};
use crate::output::summary::Summary;
use crate::output::{ColorChoice, Output};
use crate::patterns::Patterns;

#[derive(clap::Args)]
pub struct Args {
    /// One XML or JSON document, or `-` for standard input
    #[arg(value_name = "FILE")]
    path: PathBuf,

    #[command(flatten)]
    patterns: Patterns,

    #[command(flatten)]
    printing: tree::Printing,

    /// How the tree is indexed in memory: shift-and, automaton or heap
    #[arg(long, default_value = "heap")]
    matcher: Matcher,

    /// Print JSON Lines: the nodes, then a summary for each pattern
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    if args.path.as_os_str() == "-" && args.patterns.are_on_standard_input() {
        let cause = "the document and the patterns cannot both come from standard input";
        return Err(Failure::Message(cause.into()));
    }
    let patterns = args.patterns.read_as(Pattern::parse)?;
    let (tree, mut found) = (read(args)?, false);
    output.set_color(ColorChoice::Auto);
    for pattern in &patterns {
        let start = Instant::now();
        let count = match args.printing.count {
            true => tree.count_nodes(pattern)?,
            false => {
                let nodes = tree.find_nodes(pattern)?.into_iter().map(Ok);
                args.printing.print(nodes, args.json, output)?.0
            }
        };
        if args.json {
            let (io, time) = (IoCounts::default(), start.elapsed());
            Summary { count, io, time }.to_json().print(output)?;
        } else if args.printing.count {
            writeln!(output, "{count}")?;
        }
        found |= count > 0;
    }
    Ok(Outcome::found_if(found))
}

fn read(args: &Args) -> Result<MemoryTree> {
    let unreadable =
        |error| Failure::Message(format!("{}: cannot read: {error}", args.path.display()));
    let (name, source): (&[u8], Box<dyn Read>) = match args.path.as_os_str().as_encoded_bytes() {
        b"-" => (b"(standard input)", Box::new(io::stdin())),
        name => (name, Box::new(File::open(&args.path).map_err(unreadable)?)),
    };
    Ok(MemoryTree::read(name, source, args.matcher)?)
}
