use std::io::Write;

use sufdex::IoCounts;
use sufdex::tree::{Node, Pattern};

use super::Outcome;
use super::querying::Querying;
use crate::failure::Result;
use crate::output::{ColorChoice, Output, Style, records};
use crate::patterns::Patterns;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    querying: Querying,

    #[command(flatten)]
    patterns: Patterns,

    #[command(flatten)]
    printing: Printing,
}

#[derive(clap::Args)]
pub struct Printing {
    /// Print only the number of matching nodes, a line for each pattern
    #[arg(short, long, conflicts_with = "show")]
    pub count: bool,

    /// Print each node's subtree too, as a term
    #[arg(short, long)]
    show: bool,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let patterns = args.patterns.read_as(Pattern::parse)?;
    let index = args.querying.open_for(&args.patterns)?;
    output.set_color(ColorChoice::Auto);
    if !args.printing.count {
        let find = |index: &sufdex::Index, pattern: &Pattern, _| index.find_nodes(pattern);
        return args
            .querying
            .run_each(&index, &patterns, output, find, |mut nodes, output| {
                let (count, mut io) =
                    args.printing
                        .print(&mut nodes, args.querying.json, output)?;
                io += nodes.io();
                Ok((count, io))
            });
    }
    args.querying
        .count_each(&index, &patterns, output, |index, pattern| {
            index.count_nodes(pattern)
        })
}

impl Printing {
    /// Returns the number of nodes, and what reading their subtrees cost.
    pub fn print(
        &self,
        nodes: impl Iterator<Item = sufdex::Result<Node>>,
        json: bool,
        output: &mut Output,
    ) -> Result<(u64, IoCounts)> {
        let (mut count, mut io) = (0, IoCounts::default());
        for node in nodes {
            let node = node?;
            let term = self.show.then(|| node.term()).transpose()?;
            io += term.as_ref().map(|term| term.io).unwrap_or_default();
            count += 1;
            if json {
                records::node(&node, term.map(|term| term.value)).print(output)?;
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
        Ok((count, io))
    }
}
