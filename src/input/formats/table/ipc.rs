//! Arrow's own files and streams. Feather is a name for the files.

use std::io::Read;
use std::path::Path;

use arrow_array::RecordBatchReader;
use arrow_ipc::reader::{FileReader, StreamReader};
use arrow_schema::ArrowError;

use super::columns::Columns;
use super::{guarded, read_rows, unreadable};
use crate::Result;
use crate::input::InputOptions;
use crate::input::formats::detect::{ARROW_FILE_START, Sniffed};
use crate::input::formats::give_up;
use crate::input::sink::Sink;
use crate::input::source::whole;
use crate::parse::{Cursor, Fault, Parsed, Source, malformed};

fn invalid(error: ArrowError) -> Fault {
    Fault::Malformed(format!(
        "this is not a whole Arrow file or stream that can be read: {error}"
    ))
}

pub fn sniff(bytes: &mut Cursor, options: &InputOptions) -> Parsed<Sniffed> {
    // A file has a stream within it, after its signature and some zeros.
    let is_file = bytes.skip(ARROW_FILE_START)?;
    while is_file && bytes.skip(&[0; 8])? {}
    let opened = guarded("Arrow", || Ok(open_stream(bytes)?.schema()));
    Ok(
        match opened.map(|schema| Columns::choose(&schema, options, false).map(drop)) {
            Ok(Err(cause)) => Sniffed::RecordsWithoutText(cause),
            Err(fault) if !is_file => return Err(fault),
            _ => Sniffed::UnexpectedRecords,
        },
    )
}

fn open_stream<'a>(bytes: &'a mut Cursor) -> Parsed<StreamReader<impl Read + 'a>> {
    // The first message has the schema. Other bytes would be read as a length of gigabytes.
    match *bytes.ahead(8)? {
        [b'F', b'E', b'A', b'1', ..] => {
            malformed("this is version 1 of Feather; save it as version 2")
        }
        [0xff, 0xff, 0xff, 0xff, _, _, _, 0, ..] | [_, _, _, 0, ..] => {
            StreamReader::try_new(bytes as &mut dyn Read, None).map_err(invalid)
        }
        _ => malformed("this is neither a file nor a stream of Arrow"),
    }
}

/// `bytes` is the input from its start. It is also at the `plain` path, if there is one.
pub fn read(
    name: &[u8],
    bytes: Source,
    plain: Option<&Path>,
    options: &InputOptions,
    sink: &mut Sink,
) -> Result<()> {
    let (bytes, workspace) = (&mut Cursor::new(bytes), sink.workspace());
    let opened = guarded("Arrow", move || -> Parsed<Box<dyn RecordBatchReader>> {
        if !bytes
            .ahead(ARROW_FILE_START.len())?
            .starts_with(ARROW_FILE_START)
        {
            return Ok(Box::new(open_stream(bytes)?));
        }
        let file = whole::seekable(bytes, plain, workspace)?;
        Ok(Box::new(FileReader::try_new(file, None).map_err(invalid)?))
    });
    let mut batches = match opened {
        Ok(batches) => batches,
        Err(fault) => return give_up(fault, name, None, sink),
    };
    let schema = batches.schema();
    let next = || guarded("Arrow", || batches.next().transpose().map_err(unreadable));
    read_rows(name, &schema, next, options, sink)
}
