//! The steps for one file: open it, record its origin, and split it into documents.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use super::current_file::{CurrentFile, Earlier};
use super::formats;
use super::seen::SeenNames;
use super::sink::Sink;
use super::source::{self, Counted, Encoding, Findings};
use super::walk::{self, joined, name_of};
use super::{Format, InputFile, InputOptions, WarningKind, web_names};
use crate::label::{Origin, OriginKind, Stamp};
use crate::parse::{Fault, Source};
use crate::sys::as_path;
use crate::{Error, Result};

/// The name of the document that is read from `-`, as grep prints it.
const STANDARD_INPUT: &str = "(standard input)";

pub struct Loader<'a> {
    options: &'a InputOptions,
    encoding: Option<Encoding>,
    /// The last input, and the same with its links resolved.
    resolved: (PathBuf, PathBuf),
    /// The paths so far, alone and with their names, if one may come under two.
    pub spellings: Option<SeenNames<'a>>,
    /// Whether its files will be read again when they have grown.
    pub follows_growth: bool,
    /// The first file that had fields to keep.
    first_with_fields: Option<Vec<u8>>,
}

/// Loads one stream under this name, as a whole file.
pub fn load_stream(name: &[u8], stream: Source, mut sink: Sink) -> Result<()> {
    let options = &mut InputOptions::new();
    options.is_one_document = true;
    let origin = Origin {
        kind: OriginKind::Stream,
        name: name.to_vec(),
        ..Origin::default()
    };
    Loader::new(options, &sink)?.read(origin, stream, None, Format::Files, None, &mut sink)
}

impl<'a> Loader<'a> {
    /// Checks the options.
    pub fn new(options: &'a InputOptions, sink: &Sink) -> Result<Self> {
        let encoding = options.encoding.as_deref().map(Encoding::for_label);
        let encoding = encoding.transpose()?;
        if options.raw && encoding.is_some() {
            let cause = "raw bytes are not decoded, so they take no encoding";
            return Err(Error::invalid(cause));
        }
        if let Some(id) = options.separator {
            let width = sink
                .tokens()
                .ok_or_else(|| Error::invalid("a separator is only for arrays of token ids"))?;
            width.encode(&[id]).map_err(|_| {
                Error::invalid(format!("the separator {id} is out of the range of {width}"))
            })?;
        }
        if sink.wants_trees() && !options.suits_trees() {
            let cause = "trees come from XML, JSON or JSON Lines, whole: not from lines, FASTA, \
                Parquet, a text field or kept fields";
            return Err(Error::invalid(cause));
        }
        Ok(Self {
            options,
            encoding,
            resolved: Default::default(),
            spellings: None,
            follows_growth: false,
            first_with_fields: None,
        })
    }

    fn wanted_format(&self, file: &InputFile, sink: &Sink) -> Format {
        match file.format {
            // Trees are found by extension in folders too.
            Format::Files if sink.wants_trees() && self.options.leaves_format_open() => {
                Format::Records
            }
            Format::Auto => self.options.format_for(true),
            chosen => chosen,
        }
    }

    /// The format in which a file will be read. An error is left for that reading to meet.
    pub fn judge(&self, file: &InputFile, sink: &mut Sink) -> Format {
        let wanted = self.wanted_format(file, sink);
        match Format::of_extension(&file.name) {
            _ if wanted != Format::Records => return wanted,
            Format::Files | Format::Fasta => {}
            by_extension => return by_extension,
        }
        let (findings, reading) = (&Findings::default(), (self.options, self.encoding));
        let before = sink.warnings.clone();
        let prepared = open(&file.path, self.options, sink)
            .map_err(Fault::from)
            .and_then(|(opened, _)| {
                formats::prepare(name_of(&file.name), opened, wanted, reading, findings, sink)
            });
        // The reading will warn of packed bytes itself.
        sink.warnings.restore(before, WarningKind::PackedBytes);
        prepared.map_or(wanted, |(format, _)| format)
    }

    /// Afterwards, `sink.file` says what came of it.
    pub fn load(
        &mut self,
        file: &InputFile,
        earlier: Option<Earlier>,
        sink: &mut Sink,
    ) -> Result<()> {
        sink.file = CurrentFile::default();
        let wanted = self.wanted_format(file, sink);
        if walk::is_standard_input(&file.path) {
            let origin = self.stream_origin(STANDARD_INPUT.as_bytes(), sink)?;
            return self.read(origin, Box::new(io::stdin()), None, wanted, None, sink);
        }
        let name = name_of(&file.name);
        let (opened, stamp) = match open(&file.path, self.options, sink) {
            Ok(opened) => opened,
            Err(_) if crate::cancel::check().is_err() => return Err(Error::Cancelled),
            Err(error) if walk::is_gone(&error) && self.may_vanish(file) => {
                sink.warnings.add(WarningKind::Vanished, name, String::new);
                return Ok(());
            }
            Err(error) => return formats::give_up(error.into(), name, None, sink),
        };
        let origin = match stamp {
            None => self.stream_origin(name, sink)?,
            Some(stamp) => Origin {
                kind: OriginKind::File,
                name: name.to_vec(),
                input_len: file.input_len.min(name.len()),
                path: name_of(&self.resolve(file)).to_vec(),
                options: self.options.encode(),
                stamp,
                lineage: earlier.map_or(stamp.changed, |it| it.lineage),
                ..Origin::default()
            },
        };
        self.check_spelling(&origin, sink)?;
        let path = stamp
            .map(|_| &*file.path)
            .filter(|it| !self.options.fetches(it));
        self.read(origin, opened, path, wanted, earlier, sink)
    }

    /// A file that was named itself must be there, unless its next look will judge that.
    fn may_vanish(&self, file: &InputFile) -> bool {
        let is_in_folder = (1..name_of(&file.name).len()).contains(&file.input_len);
        is_in_folder || self.follows_growth && file.path.is_dir()
    }

    #[cfg(feature = "parquet")]
    pub fn load_table(
        &mut self,
        name: &[u8],
        table: super::ArrowStream,
        sink: &mut Sink,
    ) -> Result<()> {
        if sink.wants_trees() {
            return Err(Error::invalid(
                "trees come from XML or JSON, not from a table",
            ));
        }
        let origin = self.stream_origin(name, sink)?;
        self.start(origin, Format::Parquet, sink);
        table.read(name, self.options, sink)?;
        end_stream(sink);
        Ok(())
    }

    /// Warns of what no file had.
    pub fn finish(self, sink: &mut Sink) {
        let Some(path) = self.first_with_fields else {
            return;
        };
        for field in self
            .options
            .kept_fields
            .iter()
            .filter(|_| !self.options.keeps_all())
        {
            if !sink.kept_fields.contains(field) {
                sink.warnings
                    .add(WarningKind::MissingField, &path, || field.clone());
            }
        }
    }

    /// Only the input's own links are resolved. A file that two links in it lead to is two files.
    fn resolve(&mut self, file: &InputFile) -> PathBuf {
        if self.options.fetches(&file.path) {
            return web_names::name_for(&file.path);
        }
        let within = name_of(&file.name)
            .get(file.input_len..)
            .filter(|_| file.input_len > 0);
        let input = within.and_then(|within| name_of(&file.path).strip_suffix(within));
        let (input, within) = input.zip(within).unwrap_or((name_of(&file.path), &[]));
        let input = as_path(input);
        if self.resolved.0 != input {
            let resolved = fs::canonicalize(input).or_else(|_| std::path::absolute(input));
            self.resolved = (input.to_owned(), resolved.unwrap_or_default());
        }
        joined(
            &self.resolved.1,
            within.strip_prefix(b"/").unwrap_or(within),
        )
    }

    /// Its lineage is the number after which its records are numbered.
    fn stream_origin(&self, name: &[u8], sink: &mut Sink) -> Result<Origin> {
        let committed = sink
            .history
            .as_ref()
            .map(|it| it.last_number(name))
            .transpose()?;
        let in_batch = sink
            .target
            .last_numbers()
            .and_then(|it| it.get(name).copied());
        Ok(Origin {
            kind: OriginKind::Stream,
            name: name.to_vec(),
            input_len: name.len(),
            path: name.to_vec(),
            options: self.options.encode(),
            lineage: committed.max(in_batch).unwrap_or(0),
            ..Origin::default()
        })
    }

    fn check_spelling(&mut self, origin: &Origin, sink: &mut Sink) -> Result<()> {
        // Documents that are named by ids replace each other, whatever their file is called.
        let is_named_by_path = origin.kind == OriginKind::File && self.options.id_field.is_none();
        let Some(history) = sink.history.as_ref().filter(|_| is_named_by_path) else {
            return Ok(());
        };
        let mut other = history.other_spelling(origin)?;
        if let Some(seen) = &mut self.spellings {
            let is_new_name = seen.insert(&[&origin.path[..], &origin.name].join(&0))?;
            if !seen.insert(&origin.path)? && is_new_name {
                other.get_or_insert(b"a path through an earlier input".to_vec());
            }
        }
        if let Some(other) = other {
            let shown = || String::from_utf8_lossy(&other).into_owned();
            sink.warnings
                .add(WarningKind::OtherSpelling, &origin.name, shown);
        }
        Ok(())
    }

    fn start(&mut self, mut origin: Origin, format: Format, sink: &mut Sink) {
        let has_fields = matches!(format, Format::JsonLines | Format::Parquet);
        origin.has_sequences =
            format == Format::Fasta && !sink.wants_trees() && sink.target.keeps_text();
        if !self.options.kept_fields.is_empty() {
            self.first_with_fields
                .get_or_insert_with(|| origin.name.clone());
        }
        sink.file = CurrentFile {
            number_before: if origin.kind == OriginKind::Stream {
                origin.lineage
            } else {
                0
            },
            origin: Arc::new(origin),
            has_ids: has_fields && self.options.id_field.is_some(),
            may_grow: self.follows_growth,
            ..CurrentFile::default()
        };
    }

    /// `path` is where the `bytes` can be read again, if anywhere.
    fn read(
        &mut self,
        origin: Origin,
        bytes: Source,
        path: Option<&Path>,
        wanted: Format,
        earlier: Option<Earlier>,
        sink: &mut Sink,
    ) -> Result<()> {
        let (name, findings) = (&origin.name.clone(), &Findings::default());
        let mut bytes = Counted::new(bytes, &sink.bytes_read, sink.workspace().counting());
        let (tally, earlier) = (Rc::clone(&bytes.tally), earlier.unwrap_or_default());
        tally.borrow_mut().prefix_bytes = earlier.bytes;
        let reading = (self.options, self.encoding);
        let (format, content) =
            match formats::prepare(name, Box::new(&mut bytes), wanted, reading, findings, sink) {
                Ok(prepared) => prepared,
                Err(fault) => return formats::give_up(fault, name, None, sink),
            };
        self.start(origin, format, sink);
        (sink.file.tally, sink.file.earlier) = (Rc::clone(&tally), earlier);
        if format == Format::Parquet && !sink.wants_trees() {
            let plain = path.filter(|_| !findings.is_packed.get());
            read_parquet(name, content, plain, self.options, sink)?;
        } else {
            formats::read(format, name, content, self.options, sink)?;
        }

        if path.is_none() {
            end_stream(sink);
        } else if io::copy(&mut bytes, &mut io::sink()).is_ok() {
            sink.file.seal();
        }
        if earlier.bytes > 0 && tally.borrow().prefix_hash != Some(earlier.hash) {
            return Err(Error::input(
                name,
                "the file was rewritten while it was read; try again",
            ));
        }
        warn_of(findings, name, sink);
        Ok(())
    }
}

fn open(
    path: &Path,
    options: &InputOptions,
    sink: &mut Sink,
) -> io::Result<(Source<'static>, Option<Stamp>)> {
    if options.fetches(path) {
        let has_records = Format::of_extension(path) != Format::Files;
        let (download, stamp) = sink.downloads.open(path, has_records)?;
        return Ok((Box::new(download), Some(stamp)));
    }
    let (file, stamp) = source::open_settled(path)?;
    Ok((Box::new(file), stamp))
}

fn end_stream(sink: &mut Sink) {
    let (name, last) = (sink.file.origin.name.clone(), sink.file.last_number);
    if let Some(numbers) = sink.target.last_numbers().filter(|_| last > 0) {
        numbers.insert(name, last);
    }
}

fn warn_of(findings: &Findings, name: &[u8], sink: &mut Sink) {
    if let count @ 1.. = findings.trailing_bytes.get() {
        let detail = || format!("{count} byte{}", if count == 1 { "" } else { "s" });
        sink.warnings.add(WarningKind::TrailingBytes, name, detail);
    }
    if findings.lacks_last_block.get() {
        sink.warnings
            .add(WarningKind::UnfinishedBgzf, name, String::new);
    }
}

#[cfg(feature = "parquet")]
use formats::table::parquet::read as read_parquet;

#[cfg(not(feature = "parquet"))]
fn read_parquet(
    name: &[u8],
    _: Source,
    _: Option<&Path>,
    _: &InputOptions,
    sink: &mut Sink,
) -> Result<()> {
    let cause = "this is Parquet, and sufdex was built without its Cargo feature `parquet`";
    sink.refuse(Error::input(name, cause))
}
