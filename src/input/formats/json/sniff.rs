//! Telling a `.json` file of records from any other, by its first object.

use std::io::{self, Read};

use super::record::{RecordReader, TextOut};
use crate::Result;
use crate::input::InputOptions;
use crate::input::source::rejoined;
use crate::input::targets::NewLabel;
use crate::parse::{Cursor, Fault, Parsed, Source, json};
use crate::storage::{Spool, Workspace};

pub enum Sniffed {
    Records,
    /// With what is wrong with the first.
    RecordsWithoutText(String),
    Other,
}

/// Judges `text`, and gives all of it back. The first object may be of any size.
pub fn sniff<'a>(
    mut text: Source<'a>,
    options: &InputOptions,
    workspace: &Workspace,
) -> Parsed<(Sniffed, Source<'a>)> {
    let mut copy = workspace.spool();
    let tee = Tee(&mut text, &mut copy);
    let sniffed = match judge(&mut Cursor::new(Box::new(tee)), options) {
        Err(Fault::Malformed(_)) => Sniffed::Other,
        judged => judged?,
    };
    Ok((sniffed, rejoined(copy.into_bytes()?, text)))
}

fn judge(text: &mut Cursor, options: &InputOptions) -> Parsed<Sniffed> {
    text.spans_lines = true;
    let is_array = json::accept(text, b'[')?;
    json::expect(text, b'{', "an object")?;
    let mut reader = RecordReader::new(options);
    let read = reader.read(text, &mut NewLabel::default(), &mut Dropped);
    if reader.has_text() && !matches!(read, Err(Fault::Unreadable(_))) {
        return Ok(Sniffed::Records);
    }
    Ok(match read? {
        Err(cause) if is_array || text.skip_space()? == Some(b'{') => {
            Sniffed::RecordsWithoutText(cause)
        }
        _ => Sniffed::Other,
    })
}

struct Dropped;

impl TextOut for Dropped {
    fn append(&mut self, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn restart(&mut self) -> Result<()> {
        Ok(())
    }
}

struct Tee<'a>(&'a mut dyn Read, &'a mut Spool);

impl Read for Tee<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        self.1.push(&buffer[..len])?;
        Ok(len)
    }
}
