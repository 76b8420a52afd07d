//! Adding the lines before and after matching ones.

use super::found::FoundLines;
use super::line::WholeLine;
use crate::Result;
use crate::pager::Context;
use crate::query::Document;
use crate::query::results::Producer;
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
    fn line_at(&mut self, offset: u64, cx: &mut Context) -> Result<(u64, LineText)> {
        (self.document).line_at(offset, &mut self.reader, &self.workspace, cx)
    }

    fn take_context(&mut self, cx: &mut Context) -> Result<WholeLine> {
        let text = self.line_at(self.offset, cx)?.1;
        let line = WholeLine::of_context(self.document.clone(), self.number, self.offset, text);
        self.pass(&line);
        self.trailing = self.trailing.saturating_sub(1);
        Ok(line)
    }

    fn pass(&mut self, line: &WholeLine) {
        (self.number, self.offset) = (line.number + 1, line.end() + 1);
    }

    /// Moves on to `count` lines before `line`, unless it is already past that.
    fn approach(&mut self, line: &WholeLine, count: u64, cx: &mut Context) -> Result<()> {
        if self.number.saturating_add(count) < line.number {
            (self.number, self.offset) = (line.number, line.offset);
            while self.offset > 0 && line.number - self.number < count {
                (self.number, self.offset) =
                    (self.number - 1, self.line_at(self.offset - 1, cx)?.0);
            }
        }
        Ok(())
    }
}

pub struct WithContext {
    found: FoundLines,
    workspace: Workspace,
    before: u64,
    after: u64,
    next_match: Option<WholeLine>,
    place: Option<Place>,
}

impl WithContext {
    pub fn new(found: FoundLines, workspace: Workspace, before: u64, after: u64) -> Self {
        Self {
            found,
            workspace,
            before,
            after,
            next_match: None,
            place: None,
        }
    }
}

impl Producer for WithContext {
    type Item = WholeLine;

    fn next(&mut self, cx: &mut Context) -> Result<Option<WholeLine>> {
        if (self.before, self.after) == (0, 0) {
            return self.found.next(cx);
        }
        if self.next_match.is_none() {
            self.next_match = self.found.next(cx)?;
        }
        let is_here = |place: &Place, line: &WholeLine| place.document.is(&line.document);
        if let Some(place) = &mut self.place {
            let next_here = self.next_match.as_ref().filter(|line| is_here(place, line));
            if place.trailing > 0
                && place.offset < next_here.map_or(place.document.len(), |line| line.offset)
            {
                return place.take_context(cx).map(Some);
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
            workspace: self.workspace.clone(),
        }));
        place.approach(line, self.before, cx)?;
        if place.offset < line.offset {
            return place.take_context(cx).map(Some);
        }
        place.pass(line);
        place.trailing = self.after;
        Ok(self.next_match.take())
    }
}
