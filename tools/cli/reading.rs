//! The arguments that say how files become documents, and the remarks on what that left out.

use std::path::PathBuf;

use sufdex::input::{Format, InputOptions, InputReport, Inputs};

use crate::output::remark;

#[derive(Clone, Copy, clap::ValueEnum)]
enum FormatName {
    /// By the extension of a file that is named directly (.jsonl, .fa, .fastq, ...), and else files
    Auto,
    /// Each file is a document
    Files,
    /// Each line is a document
    Lines,
    /// Each JSON record is a document
    #[value(alias = "ndjson")]
    Jsonl,
    /// Each FASTA or FASTQ sequence is a document
    #[value(alias = "fastq")]
    Fasta,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Reading {
    /// How a file becomes documents
    #[arg(long, default_value = "auto")]
    format: FormatName,

    /// The field of a JSON record that holds its text [default: text]
    #[arg(long, value_name = "FIELD")]
    text_field: Option<String>,

    /// The field of a JSON record that names it [default: path:line]
    #[arg(long, value_name = "FIELD")]
    id_field: Option<String>,

    /// Convert files that have no byte-order mark from this encoding, such as windows-1252
    #[arg(long, value_name = "LABEL")]
    encoding: Option<String>,

    /// Store bytes as they are, without unpacking or decoding
    #[arg(long, conflicts_with = "encoding")]
    raw: bool,

    /// Include hidden files, and those that .ignore, .rgignore or a repository's .gitignore name
    #[arg(long)]
    all: bool,

    /// List unreadable files and malformed records and go on, instead of stopping
    #[arg(long)]
    skip_bad: bool,
}

impl Reading {
    /// With `--skip-bad`, `note` gets a line for each bad input.
    pub fn inputs<'a>(&self, paths: &[PathBuf], note: impl Fn(&str) + Send + 'a) -> Inputs<'a> {
        let inputs = Inputs::new(paths, &self.options());
        match self.skip_bad {
            true => inputs.skip_bad(move |error| note(&format!("Skipped {error}"))),
            false => inputs,
        }
    }

    fn options(&self) -> InputOptions {
        let format = match self.format {
            FormatName::Auto => Format::Auto,
            FormatName::Files => Format::Files,
            FormatName::Lines => Format::Lines,
            FormatName::Jsonl => Format::JsonLines,
            FormatName::Fasta => Format::Fasta,
        };
        let options = InputOptions::new()
            .include_ignored(self.all)
            .raw(self.raw)
            .dash_is_stdin(true);
        let options = self
            .text_field
            .iter()
            .fold(options.format(format), InputOptions::text_field);
        let options = self.encoding.iter().fold(options, InputOptions::encoding);
        self.id_field.iter().fold(options, InputOptions::id_field)
    }
}

pub fn print_skipped(input: InputReport) {
    let skipped = |count, noun, detail| remark("Skipped", count, noun, detail);
    skipped(input.bad, "bad input", "(listed above)");
    skipped(
        input.ignored,
        "hidden or ignored path",
        "(--all includes them)",
    );
    skipped(input.links, "symbolic link", "inside folders");
    skipped(input.special, "special file", "(pipes, sockets, devices)");
    skipped(input.own, "path", "of the index itself");
}

pub fn print_remarks(input: InputReport) {
    print_skipped(input);
    remark(
        "Renamed",
        input.renamed,
        "sequence",
        "with a repeated ID to path:ID:line",
    );
    let detail = "not valid UTF-8, byte for byte (--encoding converts legacy text)";
    remark("Stored", input.not_utf8, "document", detail);
}
