//! The steps of a load: list the files, and then open and split each.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::sink::Sink;
use super::source::{self, Content, Counted, Encoding};
use super::{Format, InputFile, InputOptions, InputReport, formats, walk};
use crate::parse::Source;
use crate::{Error, Result};

/// The name of the document that is read from `-`, as grep prints it.
const STANDARD_INPUT: &str = "(standard input)";

/// Checks the options, and returns the encoding that they name.
pub fn check(options: &InputOptions, sink: &Sink) -> Result<Option<Encoding>> {
    let encoding = options.encoding.as_deref().map(Encoding::for_label);
    let encoding = encoding.transpose()?;
    if options.raw && encoding.is_some() {
        let cause = "raw bytes are not decoded, so they take no encoding";
        return Err(Error::invalid(cause));
    }
    if sink.wants_trees() && !options.suits_trees() {
        let cause =
            "trees come from XML, JSON or JSON Lines, whole: not from lines, FASTA or a text field";
        return Err(Error::invalid(cause));
    }
    Ok(encoding)
}

/// Loads what `paths` lead to, and then the files that were `listed` before.
pub fn load(
    paths: &[PathBuf],
    listed: &[InputFile],
    options: &InputOptions,
    mut sink: Sink,
) -> Result<InputReport> {
    let encoding = check(options, &sink)?;
    listed
        .iter()
        .for_each(|file| sink.expect_bytes(Some(file.bytes)));
    let files = walk::list(paths, options, &mut sink)?;
    files.finish(|listed| {
        let (path, is_named_directly) = listed.path(paths);
        let format = options.format_of(&path, is_named_directly || sink.wants_trees());
        let name = match walk::is_standard_input(&path) {
            true => STANDARD_INPUT.as_bytes(),
            false => path.as_os_str().as_bytes(),
        };
        load_one(
            name,
            open(&path, &sink),
            format,
            (options, encoding),
            &mut sink,
        )
    })?;
    for file in listed {
        let format = match file.format {
            Format::Auto => options.format_of(&file.name, true),
            chosen => chosen,
        };
        let (name, opened) = (walk::name_of(&file.name), open(&file.path, &sink));
        load_one(name, opened, format, (options, encoding), &mut sink)?;
    }
    Ok(sink.report)
}

/// Loads one stream under this name, as a whole file.
pub fn load_stream(name: &[u8], stream: Source, mut sink: Sink) -> Result<()> {
    let options = &mut InputOptions::new();
    options.is_one_document = true;
    load_one(
        name,
        Ok(Box::new(Counted::new(stream, &Default::default()))),
        Format::Files,
        (options, None),
        &mut sink,
    )
}

fn load_one(
    name: &[u8],
    file: io::Result<Source>,
    format: Format,
    (options, encoding): (&InputOptions, Option<Encoding>),
    sink: &mut Sink,
) -> Result<()> {
    let content = match format {
        _ if sink.wants_trees() => Content::Markup,
        Format::Files => Content::Anything,
        _ => Content::Text,
    };
    let text = file.and_then(|file| match options.raw {
        true => Ok(file),
        false => source::decode(
            source::unpack(file, Path::new(OsStr::from_bytes(name)))?,
            encoding,
            content,
        ),
    });
    formats::read(format, name, text, options, sink)
}

fn open(path: &Path, sink: &Sink) -> io::Result<Source<'static>> {
    Ok(match walk::is_standard_input(path) {
        true => Box::new(Counted::new(io::stdin(), &sink.bytes_read)),
        false => Box::new(Counted::new(File::open(path)?, &sink.bytes_read)),
    })
}
