use std::ffi::OsString;
use std::io::{self, Write};

use sufdex::Line;

use super::Outcome;
use super::querying::Querying;
use crate::failure::Result;
use crate::output::json::Record;
use crate::output::{ColorChoice, Output, Style};
use crate::patterns;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    querying: Querying,

    /// The bytes to look for
    #[arg(required_unless_present = "expression")]
    pattern: Option<OsString>,

    /// The pattern, which may then start with a dash
    #[arg(
        short,
        value_name = "PATTERN",
        allow_hyphen_values = true,
        conflicts_with = "pattern"
    )]
    expression: Option<OsString>,

    /// The pattern is plain bytes, not a regular expression (the default)
    #[arg(short = 'F', long)]
    fixed_strings: bool,

    /// The pattern is hexadecimal, two digits a byte
    #[arg(long)]
    hex: bool,

    /// When to colour the output
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    color: ColorChoice,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let text = args.pattern.as_deref().or(args.expression.as_deref());
    let pattern = patterns::from_argument(text.unwrap_or_default(), args.hex)?;
    output.set_color(args.color);
    (args.querying).run(&[pattern], "line", output, |index, pattern, output| {
        let mut lines = index.search(pattern)?;
        let mut count = 0;
        for line in &mut lines {
            count += 1;
            match args.querying.json {
                true => to_json(&line?).print(output)?,
                false => print_line(&line?, pattern, output)?,
            }
        }
        Ok((count, lines.io()))
    })
}

fn to_json(line: &Line) -> Record {
    Record::of_type("hit")
        .with_bytes("name", line.document.name())
        .with("offset", line.hit_offset)
        .with("line", line.number)
        .with_bytes("text", &line.text)
}

pub fn print_line(line: &Line, pattern: &[u8], output: &mut Output) -> io::Result<()> {
    output.styled(Style::Name, line.document.name())?;
    output.write_all(b":")?;
    output.styled(Style::LineNumber, line.number.to_string().as_bytes())?;
    output.write_all(b":")?;
    let mut printed = 0;
    if output.is_colored() {
        for at in memchr::memmem::find_iter(&line.text, pattern) {
            output.text(&line.text[printed..at])?;
            output.styled(Style::Hit, pattern)?;
            printed = at + pattern.len();
        }
    }
    output.end_line(&line.text[printed..])
}
