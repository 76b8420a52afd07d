use std::io::Write;

use sufdex::tree::{Node, Pattern};
use sufdex::{IoCounts, Results};

use super::Outcome;
use super::querying::Querying;
use crate::failure::Result;
use crate::output::json::Record;
use crate::output::{ColorChoice, Output, Style};
use crate::patterns::Patterns;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    querying: Querying,

    #[command(flatten)]
    patterns: Patterns,

    /// Print only the number of matching nodes, a line for each pattern
    #[arg(short, long, conflicts_with = "show")]
    count: bool,

    /// Print each node's subtree too, as a term
    #[arg(short, long)]
    show: bool,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let patterns = args.patterns.read_as(Pattern::parse)?;
    output.set_color(ColorChoice::Auto);
    if !args.count {
        let find = |index: &sufdex::Index, pattern: &Pattern, _| index.find_nodes(pattern);
        return args
            .querying
            .run_each(&patterns, output, find, |nodes, output| {
                print(args, nodes, output)
            });
    }
    args.querying
        .count_each(&patterns, output, |index, pattern| {
            index.count_nodes(pattern)
        })
}

fn print(args: &Args, mut nodes: Results<Node>, output: &mut Output) -> Result<(u64, IoCounts)> {
    let (mut count, mut io) = (0, IoCounts::default());
    for node in &mut nodes {
        let node = node?;
        let term = args.show.then(|| node.term()).transpose()?;
        io += term.as_ref().map(|term| term.io).unwrap_or_default();
        count += 1;
        if args.querying.json {
            let record = Record::of_type("hit")
                .with_bytes("name", node.document.name())
                .with("line", node.line);
            term.into_iter()
                .fold(record, |record, term| record.with("term", term.value))
                .print(output)?;
            continue;
        }
        output.styled(Style::Name, node.document.name())?;
        output.write_all(b":")?;
        output.styled(Style::LineNumber, node.line.to_string().as_bytes())?;
        output.end_line(
            term.map_or(String::new(), |term| format!(":{}", term.value))
                .as_bytes(),
        )?;
    }
    io += nodes.io();
    Ok((count, io))
}
