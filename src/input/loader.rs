//! The steps for one file: open it, record its origin, and split it into documents.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use super::current_file::{CurrentFile, Earlier};
use super::file::InputFile;
use super::formats::{self, Bounds, Reading, Splitting};
use super::load::{Load, Setting};
use super::options::{Format, InputOptions};
use super::paths::{is_gone, is_standard_input, joined, name_of};
use super::sink::Sink;
use super::source::{self, Counted, Encoding, Findings};
use super::warning::WarningKind;
use super::web_names;
use crate::fields::FILE_FIELDS;
use crate::label::{Origin, OriginKind, Stamp};
use crate::parse::{Fault, Parsed, Source};
use crate::sys::as_path;
use crate::{Error, Result};

/// The name of the document that is read from `-`, as grep prints it.
const STANDARD_INPUT: &str = "(standard input)";

pub struct Loader<'a> {
    options: &'a InputOptions,
    /// The same, but they also keep the index's fields.
    keeping: Rc<InputOptions>,
    encoding: Option<Encoding>,
    /// The fields that some record should have.
    expected_fields: Vec<String>,
    /// The last input, and the same with its links resolved.
    resolved: (PathBuf, PathBuf),
    /// Whether its files will be read again when they have grown.
    pub follows_growth: bool,
    /// What a warning about the whole load names.
    first_file: Option<Vec<u8>>,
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
    Loader::new(options, sink.load.setting)?.read(
        origin,
        stream,
        None,
        Format::Files,
        None,
        &mut sink,
    )
}

impl<'a> Loader<'a> {
    /// Checks the options.
    pub fn new(options: &'a InputOptions, setting: Setting) -> Result<Self> {
        let encoding = options.encoding.as_deref().map(Encoding::for_label);
        let encoding = encoding.transpose()?;
        if options.raw && encoding.is_some() {
            let cause = "raw bytes are not decoded, so they take no encoding";
            return Err(Error::invalid(cause));
        }
        if let Some(id) = options.separator {
            let width = setting
                .tokens
                .ok_or_else(|| Error::invalid("a separator is only for arrays of token ids"))?;
            width.encode(&[id]).map_err(|_| {
                Error::invalid(format!("the separator {id} is out of the range of {width}"))
            })?;
        }
        if setting.wants_trees && !options.suits_trees() {
            let cause = "trees come from XML, JSON or JSON Lines, whole: not from lines, FASTA, \
                a table, a text field or kept fields";
            return Err(Error::invalid(cause));
        }
        let texts = options.text_field_names();
        if texts.len() > u8::MAX.into() {
            return Err(Error::invalid("there may be at most 255 text fields"));
        }
        if texts.len() > 1 && setting.tokens.is_some() {
            return Err(Error::invalid(
                "token ids come from one text field, since nothing could join several",
            ));
        }

        let of_records = setting
            .fields
            .iter()
            .filter(|it| !setting.wants_trees && !FILE_FIELDS.contains(&&it.name[..]));
        let all = options
            .kept_fields
            .iter()
            .chain(of_records.clone().map(|it| &it.name));
        let never_seen = of_records.filter(|it| it.kind.is_none()).map(|it| &it.name);
        let expected = options
            .kept_fields
            .iter()
            .chain(never_seen)
            .filter(|_| !options.keeps_all())
            .map(String::as_str)
            // Of several text fields, a record need not have all.
            .chain(texts.iter().copied().filter(|_| texts.len() > 1));
        Ok(Self {
            options,
            keeping: Rc::new(options.clone().keep(all)),
            encoding,
            expected_fields: options.clone().keep(expected).kept_fields,
            resolved: Default::default(),
            follows_growth: false,
            first_file: None,
        })
    }

    fn reading(&self) -> Reading {
        Reading {
            options: Rc::clone(&self.keeping),
            encoding: self.encoding,
        }
    }

    /// The format in which a file will be read. An error is left for that reading to meet.
    pub fn format_of(&self, file: &InputFile, load: &mut Load) -> Format {
        let reading = self.reading();
        let wanted = reading.wanted(file.format, load.setting);
        if wanted != Format::Records {
            return wanted;
        }
        if let sure @ (Format::JsonLines | Format::Parquet) = Format::of_extension(&file.name) {
            return sure;
        }
        let name = name_of(&file.name);
        let findings = &Findings::default();
        let opened = open(&file.path, self.options, load).map_err(Fault::from);
        let Ok(input) =
            opened.and_then(|(bytes, _)| reading.open(name, bytes, wanted, load.setting, findings))
        else {
            return wanted;
        };
        // The reading gives all other warnings itself.
        if let Some((kind @ (WarningKind::NoTextField | WarningKind::RecordsAsFiles), detail)) =
            input.verdict.doubt
        {
            load.warnings.add(kind, name, || detail);
        }
        input.verdict.splitting.format()
    }

    /// Afterwards, `sink.file` says what came of it.
    pub fn load(
        &mut self,
        file: &InputFile,
        earlier: Option<Earlier>,
        sink: &mut Sink,
    ) -> Result<()> {
        sink.file = CurrentFile::default();
        let wanted = self.reading().wanted(file.format, sink.load.setting);
        if is_standard_input(&file.path) {
            let origin = self.stream_origin(STANDARD_INPUT.as_bytes(), sink)?;
            return self.read(origin, Box::new(io::stdin()), None, wanted, None, sink);
        }
        let name = name_of(&file.name);
        let (opened, stamp) = match open(&file.path, self.options, &mut sink.load) {
            Ok(opened) => opened,
            Err(_) if crate::cancel::check().is_err() => return Err(Error::Cancelled),
            Err(error) if is_gone(&error) && self.may_vanish(file) => {
                sink.load
                    .warnings
                    .add(WarningKind::Vanished, name, String::new);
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
        // Documents that are named by ids replace each other, whatever their file is called.
        if origin.kind == OriginKind::File && self.options.id_field.is_none() {
            sink.clashes.check_file(&origin, &mut sink.load.warnings)?;
        }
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
        if sink.load.setting.wants_trees {
            return Err(Error::invalid(
                "trees come from XML or JSON, not from a table",
            ));
        }
        let origin = self.stream_origin(name, sink)?;
        self.start(origin, sink);
        sink.start_input(name, Splitting::Arrow, &self.keeping);
        table.read(name, &self.keeping, sink)?;
        end_stream(sink);
        Ok(())
    }

    /// Warns of what no file had.
    pub fn finish(self, sink: &mut Sink) {
        let Some(path) = self.first_file else {
            return;
        };
        for field in &self.expected_fields {
            if !sink.kept.was_seen(field) {
                sink.load
                    .warnings
                    .add(WarningKind::MissingField, &path, || field.clone());
            }
        }
        if let Some(id) = self.options.separator.filter(|_| !sink.has_met_separator) {
            sink.load
                .warnings
                .add(WarningKind::NoSeparator, &path, || id.to_string());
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
            .clashes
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

    fn start(&mut self, origin: Origin, sink: &mut Sink) {
        self.first_file.get_or_insert_with(|| origin.name.clone());
        sink.file = CurrentFile {
            number_before: if origin.kind == OriginKind::Stream {
                origin.lineage
            } else {
                0
            },
            origin: Arc::new(origin),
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
        let name = &origin.name.clone();
        let findings = &Findings::default();
        let earlier = earlier.unwrap_or_default();
        let mut bytes = Counted::new(bytes, &sink.progress.done, sink.workspace().counting());
        let tally = Rc::clone(&bytes.tally);
        tally.borrow_mut().prefix_bytes = earlier.bytes;
        let reading = self.reading();
        let mut input = match reading.open(
            name,
            Box::new(&mut bytes),
            wanted,
            sink.load.setting,
            findings,
        ) {
            Ok(input) => input,
            Err(fault) => return formats::give_up(fault, name, None, sink),
        };
        if let Splitting::TokenArray(_) = input.verdict.splitting {
            match self.bounds_of(&origin, path, &mut sink.load) {
                Ok(bounds) => input.bounds = bounds,
                Err(fault) => return formats::give_up(fault, name, None, sink),
            }
        }
        let is_stream = path.is_none();
        self.start(origin, sink);
        sink.file.tally = Rc::clone(&tally);
        sink.file.earlier = earlier;
        input.split(path, sink)?;
        if is_stream {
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
        Ok(())
    }

    /// What a file beside an array of tokens says of its documents.
    fn bounds_of(
        &self,
        origin: &Origin,
        path: Option<&Path>,
        load: &mut Load,
    ) -> Parsed<Option<Bounds>> {
        if origin.kind != OriginKind::File || self.options.raw {
            return Ok(None);
        }
        let workspace = load.setting.workspace;
        let is_local = path.is_some();
        let open_beside = |beside: &Path| match open(beside, self.options, load) {
            // A web server has many ways to say that there is no such file.
            Err(error) if is_gone(&error) || !is_local => Ok(None),
            opened => opened.map(|it| Some(it.0)),
        };
        let array = path.unwrap_or(as_path(&origin.name));
        Bounds::beside(array, origin.stamp.bytes, open_beside, workspace)
    }
}

fn open(
    path: &Path,
    options: &InputOptions,
    load: &mut Load,
) -> io::Result<(Source<'static>, Option<Stamp>)> {
    if options.fetches(path) {
        let has_records = Format::of_extension(path) != Format::Files;
        let (download, stamp) = load.downloads.open(path, has_records)?;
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
