//! The steps of a load: list the files, and then open and split each.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::sink::Sink;
use super::source::{self, Counted, Encoding};
use super::{Format, InputOptions, InputReport, formats, walk};
use crate::{Error, Result};

/// The name of the document that is read from `-`, as grep prints it.
const STANDARD_INPUT: &str = "(standard input)";

pub fn load(paths: &[PathBuf], options: &InputOptions, mut sink: Sink) -> Result<InputReport> {
    let encoding = options.encoding.as_deref().map(Encoding::for_label);
    let encoding = encoding.transpose()?;
    if options.raw && encoding.is_some() {
        let cause = "raw bytes are not decoded, so they take no encoding";
        return Err(Error::InvalidArgument(cause.into()));
    }
    let files = walk::list(paths, options, &mut sink)?;
    files.finish(|listed| {
        let (path, is_named_directly) = listed.path(paths);
        let format = options.format_of(&path, is_named_directly);
        let name = match walk::is_standard_input(&path) {
            true => STANDARD_INPUT.as_bytes(),
            false => path.as_os_str().as_bytes(),
        };
        let opened = open(&path, &sink).and_then(|file| match options.raw {
            true => Ok(file),
            false => source::decode(
                source::unpack(file, &path)?,
                encoding,
                format == Format::Files,
            ),
        });
        formats::read(format, name, opened, options, &mut sink)
    })?;
    Ok(sink.report)
}

fn open(path: &Path, sink: &Sink) -> io::Result<Box<dyn Read>> {
    Ok(match walk::is_standard_input(path) {
        true => Box::new(Counted::new(io::stdin(), &sink.bytes_read)),
        false => Box::new(Counted::new(File::open(path)?, &sink.bytes_read)),
    })
}
