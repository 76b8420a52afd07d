//! Adding the lines around a match where each line of a file is a document, named `file:number`.

use std::sync::Arc;

use super::line::WholeLine;
use crate::Result;
use crate::pager::Context;
use crate::query::Document;
use crate::query::results::Producer;
use crate::store::State;

#[derive(Clone, PartialEq)]
struct LineOfFile {
    /// The document's name, up to and with its last colon.
    prefix: Arc<[u8]>,
    number: u64,
}

impl LineOfFile {
    fn of(line: &WholeLine, cx: &mut Context) -> Result<Option<Self>> {
        let name = line.document.name();
        let is_whole_document = line.offset == 0 && line.end() == line.document.len();
        let Some(colon) = memchr::memrchr(b':', name).filter(|_| is_whole_document) else {
            return Ok(None);
        };
        let (prefix, digits) = name.split_at(colon + 1);
        let Some(number) = str::from_utf8(digits).ok().and_then(|it| it.parse().ok()) else {
            return Ok(None);
        };
        let origin = line.document.origin(cx)?;
        let is_line = origin.is_some_and(|it| it.is_split_into_lines());
        Ok(is_line.then(|| Self {
            prefix: prefix.into(),
            number,
        }))
    }

    fn at(&self, number: u64) -> Self {
        Self {
            prefix: Arc::clone(&self.prefix),
            number,
        }
    }

    fn next(&self) -> Self {
        self.at(self.number.saturating_add(1))
    }

    fn find(&self, state: &State, cx: &mut Context) -> Result<Option<Document>> {
        let name = [&self.prefix, self.number.to_string().as_bytes()].concat();
        Document::find(state, &name, cx)
    }
}

/// Context ends at a line that is not in the index.
pub struct WithFileContext<C> {
    lines: C,
    state: Arc<State>,
    before: u64,
    after: u64,
    waiting: Option<(WholeLine, Option<LineOfFile>)>,
    /// The next line to give before the one that waits, once that is known.
    leading: Option<LineOfFile>,
    /// The last line that was given, if that is one of a file, and how many more are to follow it.
    last: Option<LineOfFile>,
    trailing: u64,
}

impl<C> WithFileContext<C> {
    pub fn new(lines: C, state: Arc<State>, before: u64, after: u64) -> Self {
        Self {
            lines,
            state,
            before,
            after,
            waiting: None,
            leading: None,
            last: None,
            trailing: 0,
        }
    }

    /// Where the lines before a match start.
    fn first_before(&self, found: &LineOfFile, cx: &mut Context) -> Result<LineOfFile> {
        let mut first = found.clone();
        while first.number > 1 && found.number - first.number < self.before {
            let earlier = first.at(first.number - 1);
            if self.last.as_ref() == Some(&earlier) || earlier.find(&self.state, cx)?.is_none() {
                break;
            }
            first = earlier;
        }
        Ok(first)
    }

    fn context_at(&mut self, place: LineOfFile, cx: &mut Context) -> Result<Option<WholeLine>> {
        let Some(document) = place.find(&self.state, cx)? else {
            return Ok(None);
        };
        let (_, text) =
            document.line_at(0, &mut Default::default(), &self.state.store.workspace, cx)?;
        let line = WholeLine::of_context(document, 1, 0, text);
        Ok(Some(self.give(line, Some(place))))
    }

    fn give(&mut self, mut line: WholeLine, place: Option<LineOfFile>) -> WholeLine {
        line.continues_file = place.is_some() && place == self.last.as_ref().map(LineOfFile::next);
        self.last = place;
        line
    }
}

impl<C: Producer<Item = WholeLine>> Producer for WithFileContext<C> {
    type Item = WholeLine;

    fn next(&mut self, cx: &mut Context) -> Result<Option<WholeLine>> {
        if self.before == 0 && self.after == 0 {
            return self.lines.next(cx);
        }
        if self.waiting.is_none()
            && let Some(line) = self.lines.next(cx)?
        {
            let place = LineOfFile::of(&line, cx)?;
            self.waiting = Some((line, place));
        }
        let found = self.waiting.as_ref().and_then(|it| it.1.clone());

        let following = self.last.as_ref().map(LineOfFile::next);
        if let Some(place) = following.filter(|it| self.trailing > 0 && Some(it) != found.as_ref())
            && let Some(line) = self.context_at(place, cx)?
        {
            self.trailing -= 1;
            return Ok(Some(line));
        }
        self.trailing = 0;

        if let Some(found) = &found {
            let place = match self.leading.take() {
                Some(place) => place,
                None => self.first_before(found, cx)?,
            };
            if place != *found {
                self.leading = Some(place.next());
                return self.context_at(place, cx);
            }
            self.trailing = self.after;
        }
        let waiting = self.waiting.take();
        Ok(waiting.map(|(line, place)| self.give(line, place)))
    }
}
