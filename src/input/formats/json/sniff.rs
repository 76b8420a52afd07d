//! Telling JSON records from any other file, by the first object.

use super::record::RecordReader;
use super::skip_comments;
use crate::Result;
use crate::input::InputOptions;
use crate::input::formats::detect::Sniffed;
use crate::input::formats::texts::TextOut;
use crate::input::targets::NewLabel;
use crate::parse::{Cursor, Fault, Parsed, json};

/// Unless the file is named `.json`, its objects must be in an array, or each on a line.
pub fn sniff(text: &mut Cursor, options: &InputOptions, is_named_json: bool) -> Parsed<Sniffed> {
    let has_comments = skip_comments(text)?;
    let is_array = json::accept(text, b'[')?;
    text.spans_lines = is_named_json || is_array;
    json::expect(text, b'{', "an object")?;
    let mut reader = RecordReader::new(options);
    let read = reader.read(text, &mut NewLabel::default(), &mut Dropped);
    if is_named_json
        && !has_comments
        && reader.has_text()
        && !matches!(read, Err(Fault::Unreadable(_)))
    {
        return Ok(Sniffed::Records);
    }
    let read = read?;
    if !is_named_json && !is_array {
        json::end_record(text)?;
    }
    Ok(match read {
        _ if reader.has_text() => {
            // Only what has come already counts, so that a pipe's first record is not kept waiting.
            let next = text.ahead(0)?.trim_ascii_start().first();
            match is_array || matches!(next, None | Some(b'{')) {
                true => Sniffed::UnexpectedRecords,
                false => Sniffed::Other,
            }
        }
        Err(cause) if is_array || text.skip_blank_lines()? == Some(b'{') => {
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
