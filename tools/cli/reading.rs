//! The arguments that say how files become documents, and the remarks on what that left out.

use std::path::PathBuf;

use sufdex::input::{Format, InputOptions, InputReport, Inputs};

use crate::output::{remark, warning_line};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum FormatName {
    /// As records for a file that is named directly, and as files in a folder
    Auto,
    /// By each file's extension and content (.jsonl, .json, .parquet, .csv, .fa, ...), and else files
    Records,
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
    /// Each row of a Parquet file is a document
    Parquet,
    /// Each row of a CSV or TSV file is a document
    #[value(alias = "tsv")]
    Csv,
    /// Each row of an Arrow file or stream is a document
    #[value(alias = "feather")]
    Arrow,
}

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct Reading {
    /// How a file becomes documents [default: auto]
    #[arg(long)]
    format: Option<FormatName>,

    /// The field of a record that holds its text, which may be a path such as messages.content. Repeat it to join several [default: text]
    #[arg(long, value_name = "FIELD")]
    text_field: Vec<String>,

    /// The field of a record that names it [default: path:line, or path:row]
    #[arg(long, value_name = "FIELD")]
    id_field: Option<String>,

    /// Keep these fields of each record as its metadata. '*' is all but the text
    #[arg(long, value_name = "FIELD,...", value_delimiter = ',')]
    keep: Vec<String>,

    /// For tokens: the id that ends each document of an array
    #[arg(long, value_name = "ID")]
    separator: Option<u32>,

    /// Convert files that have no byte-order mark from this encoding, such as windows-1252
    #[arg(long, value_name = "LABEL")]
    encoding: Option<String>,

    /// Read each member of a tar or zip file as a file, named archive/member
    #[arg(long)]
    members: bool,

    /// Store bytes as they are, without unpacking or decoding
    #[arg(long, conflicts_with = "encoding")]
    raw: bool,

    /// Include hidden files, and those that .ignore, .rgignore or a repository's .gitignore name
    #[arg(long)]
    all: bool,

    /// Follow symbolic links inside folders
    #[arg(long)]
    follow: bool,

    /// List unreadable files and malformed records and go on, instead of stopping
    #[arg(long)]
    pub skip_bad: bool,
}

impl Reading {
    /// `note` gets a line for each warning, and with `--skip-bad` for each bad input.
    pub fn inputs<'a>(
        &self,
        paths: &[PathBuf],
        note: impl Fn(&str) + Copy + Send + 'a,
    ) -> Inputs<'a> {
        let inputs = Inputs::new(paths, &self.options());
        let inputs = inputs.on_warning(move |warning| note(&warning_line(warning)));
        match self.skip_bad {
            true => inputs.skip_bad(move |error| note(&format!("Skipped {error}"))),
            false => inputs,
        }
    }

    pub fn keeps_fields(&self) -> bool {
        !self.keep.is_empty()
    }

    pub fn options(&self) -> InputOptions {
        self.laid_over(InputOptions::new().dash_is_stdin(true).urls(true))
    }

    /// Changes only what the arguments name.
    pub fn laid_over(&self, mut options: InputOptions) -> InputOptions {
        if let Some(format) = self.format {
            options = options.format(match format {
                FormatName::Auto => Format::Auto,
                FormatName::Records => Format::Records,
                FormatName::Files => Format::Files,
                FormatName::Lines => Format::Lines,
                FormatName::Jsonl => Format::JsonLines,
                FormatName::Fasta => Format::Fasta,
                FormatName::Parquet => Format::Parquet,
                FormatName::Csv => Format::Csv,
                FormatName::Arrow => Format::Arrow,
            });
        }
        if self.all {
            options = options.include_ignored(true);
        }
        if self.follow {
            options = options.follow_links(true);
        }
        if self.raw {
            options = options.raw(true);
        }
        if !self.keep.is_empty() {
            options = options.keep(&self.keep);
        }
        if self.members {
            options = options.members(true);
        }
        if !self.text_field.is_empty() {
            options = options.text_fields(&self.text_field);
        }
        options = self
            .separator
            .into_iter()
            .fold(options, InputOptions::separator);
        options = self.encoding.iter().fold(options, InputOptions::encoding);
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
    skipped(
        input.links,
        "symbolic link",
        "inside folders (--follow follows them)",
    );
    skipped(input.special, "special file", "(pipes, sockets, devices)");
    skipped(
        input.side_files,
        "side file",
        "of a data set (such as _SUCCESS, README.md or an .idx)",
    );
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
    remark(
        "Stored",
        input.null_texts,
        "empty document",
        "for texts that are null",
    );
    let detail = "not valid UTF-8, byte for byte (--encoding converts legacy text)";
    remark("Stored", input.not_utf8, "document", detail);
}
