use std::io::{self, Write};

use indicatif::{DecimalBytes, HumanCount};
use sufdex::Info;

use super::Outcome;
use crate::failure::Result;
use crate::opening::Opening;
use crate::output::{Output, counted, records};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    opening: Opening,

    /// Print JSON (the default unless the output is a terminal)
    #[arg(long)]
    json: bool,

    /// Print a table (the default on a terminal)
    #[arg(long, conflicts_with = "json")]
    table: bool,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let info = args.opening.open()?.info();
    if args.table || (output.is_terminal() && !args.json) {
        print_table(&info, output)?;
    } else {
        records::info(&info).print(output)?;
    }
    Ok(Outcome::Done)
}

fn print_table(info: &Info, output: &mut Output) -> io::Result<()> {
    let text = |documents, bytes| {
        format!(
            "{} in {}",
            DecimalBytes(bytes),
            counted(documents, "document")
        )
    };
    let pinned_share = 100.0 * info.pinned_bytes as f64 / info.disk_bytes as f64;
    let pinned = DecimalBytes(info.pinned_bytes);
    let resident = DecimalBytes(info.resident_bytes);
    let rows = [
        (
            if info.trees { "trees" } else { "text" },
            text(info.documents, info.text_bytes),
        ),
        (
            "removed",
            text(info.removed_documents, info.removed_text_bytes),
        ),
        (
            "in the log",
            text(info.fresh_documents, info.fresh_text_bytes),
        ),
        ("on disk", size_on_disk(info)),
        ("segments", info.segments.to_string()),
        ("layout", layouts(info)),
        ("folding", info.folding.to_string()),
        ("fields", fields(info)),
        (
            "merging",
            format!(
                "{}, from {} of log",
                info.merge_policy,
                DecimalBytes(info.fresh_limit)
            ),
        ),
        ("page size", info.page_size.to_string()),
        ("page depth", info.page_depth.to_string()),
        (
            "pinned",
            format!("{pinned}, {pinned_share:.3}% of the index, beside {resident} of tables"),
        ),
        ("format", info.format_version.to_string()),
    ];
    for (label, value) in rows {
        writeln!(output, "{label:<12}{value}")?;
    }
    writeln!(output, "\nsection                pages        size    fill")?;
    for section in &info.sections {
        let pages = HumanCount(section.pages).to_string();
        let size = DecimalBytes(section.disk_bytes).to_string();
        let (name, fill) = (section.name, 100.0 * section.fill());
        writeln!(output, "{name:<18}{pages:>10}{size:>12}{fill:>7.1}%")?;
    }
    Ok(())
}

fn fields(info: &Info) -> String {
    if info.fields.is_empty() {
        return "none".into();
    }
    let each = info.fields.iter().map(|it| {
        format!(
            "{} ({})",
            it.name.escape_debug(),
            it.kind.map_or("no values", |kind| kind.name())
        )
    });
    Vec::from_iter(each).join(", ")
}

fn layouts(info: &Info) -> String {
    let text = if info.compress_text {
        "compressed"
    } else {
        "plain"
    };
    let tokens = info.tokens.map(|width| format!(" of {width} tokens"));
    let starts = if let Some(tokens) = &tokens {
        tokens
    } else if info.word_starts {
        " of word starts"
    } else {
        ""
    };
    let others = info.segment_layouts.iter().filter(|&&it| it != info.layout);
    match others.count() as u64 {
        0 => format!("{}{starts}, {text} text", info.layout),
        n => format!(
            "{}{starts}, {text} text; {} in another layout",
            info.layout,
            counted(n, "segment")
        ),
    }
}

pub fn size_on_disk(info: &Info) -> String {
    let size = DecimalBytes(info.disk_bytes);
    match info.text_bytes {
        // With so little text, the ratio would be that of the headers.
        ..100_000 => size.to_string(),
        text => format!(
            "{size}, {:.2} times the text",
            info.disk_bytes as f64 / text as f64
        ),
    }
}
