//! Adding the lines before and after matching ones.

use memchr::{memchr, memrchr};

use super::found::FoundLines;
use super::line::WholeLine;
use crate::Result;
use crate::pager::Meter;
use crate::query::Document;
use crate::query::document::Stored;
use crate::query::results::Cursor;
use crate::segment::{LineText, TextReader};
use crate::storage::Workspace;

/// Where the next line that has not been given starts.
struct Place {
    document: Document,
    number: u64,
    offset: u64,
    /// How many more lines follow the last match.
    trailing: u64,
    reader: TextReader,
    workspace: Workspace,
}

impl Place {
    /// The line that holds `offset`, and where it starts.
    fn line_at(&mut self, offset: u64, meter: &mut Meter) -> Result<(u64, LineText)> {
        match &*self.document.0 {
            Stored::InSegment { segment, span, .. } => {
                let line = self.reader.line_at(
                    segment.text(),
                    span.text.start + offset,
                    u64::MAX,
                    &self.workspace,
                    meter,
                )?;
                let line = line.map(|line| (line.start.saturating_sub(span.text.start), line.text));
                Ok(line.unwrap_or_default())
            }
            Stored::Fresh(fresh) => {
                let (before, after) = fresh.text.split_at(offset as usize);
                let start = memrchr(b'\n', before).map_or(0, |newline| newline + 1);
                let end = before.len() + memchr(b'\n', after).unwrap_or(after.len());
                Ok((start as u64, LineText::copy_of(&fresh.text[start..end])))
            }
        }
    }

    fn take_context(&mut self, meter: &mut Meter) -> Result<WholeLine> {
        let line = WholeLine {
            document: self.document.clone(),
            number: self.number,
            offset: self.offset,
            hit: None,
            text: self.line_at(self.offset, meter)?.1,
        };
        self.pass(&line);
        self.trailing = self.trailing.saturating_sub(1);
        Ok(line)
    }

    fn pass(&mut self, line: &WholeLine) {
        (self.number, self.offset) = (line.number + 1, line.end() + 1);
    }

    /// Moves on to `count` lines before `line`, unless it is already past that.
    fn approach(&mut self, line: &WholeLine, count: u64, meter: &mut Meter) -> Result<()> {
        if self.number.saturating_add(count) < line.number {
            (self.number, self.offset) = (line.number, line.offset);
            while self.offset > 0 && line.number - self.number < count {
                (self.number, self.offset) =
                    (self.number - 1, self.line_at(self.offset - 1, meter)?.0);
            }
        }
        Ok(())
    }
}

pub struct WithContext {
    found: FoundLines,
    before: u64,
    after: u64,
    next_match: Option<WholeLine>,
    place: Option<Place>,
}

impl WithContext {
    pub fn new(found: FoundLines, (before, after): (u64, u64)) -> Self {
        Self {
            found,
            before,
            after,
            next_match: None,
            place: None,
        }
    }
}

impl Cursor for WithContext {
    type Item = WholeLine;

    fn next(&mut self, meter: &mut Meter) -> Result<Option<WholeLine>> {
        if (self.before, self.after) == (0, 0) {
            return self.found.next(meter);
        }
        if self.next_match.is_none() {
            self.next_match = self.found.next(meter)?;
        }
        let is_here = |place: &Place, line: &WholeLine| place.document.is(&line.document);
        if let Some(place) = &mut self.place {
            let next_here = self.next_match.as_ref().filter(|line| is_here(place, line));
            if place.trailing > 0
                && place.offset < next_here.map_or(place.document.len(), |line| line.offset)
            {
                return place.take_context(meter).map(Some);
            }
        }
        let Some(line) = &self.next_match else {
            return Ok(None);
        };
        let place = self.place.take().filter(|place| is_here(place, line));
        let place = self.place.insert(place.unwrap_or_else(|| Place {
            document: line.document.clone(),
            number: 1,
            offset: 0,
            trailing: 0,
            reader: TextReader::default(),
            workspace: self.found.workspace().clone(),
        }));
        place.approach(line, self.before, meter)?;
        if place.offset < line.offset {
            return place.take_context(meter).map(Some);
        }
        place.pass(line);
        place.trailing = self.after;
        Ok(self.next_match.take())
    }
}
