//! Joining the strings of a record's text fields into one text.

use crate::input::sink::Sink;
use crate::{Result, TokenWidth, memory};

/// Takes a record's text, in pieces.
pub trait TextOut {
    fn append(&mut self, bytes: &[u8]) -> Result<()>;

    /// The width of the ids, if the text is to be a list of those.
    fn tokens(&self) -> Option<TokenWidth> {
        None
    }

    /// Drops all pieces so far.
    fn restart(&mut self) -> Result<()>;
}

impl TextOut for Sink<'_> {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        Sink::append(self, bytes)
    }

    fn tokens(&self) -> Option<TokenWidth> {
        Sink::tokens(self)
    }

    fn restart(&mut self) -> Result<()> {
        self.abandon_document()
    }
}

/// The fields may come in any order. So the first is passed on as it comes, and the others are held.
pub struct Texts(Vec<Text>);

#[derive(Clone, Default)]
struct Text {
    has_strings: bool,
    held: Vec<u8>,
}

impl Texts {
    pub fn new(fields: usize) -> Self {
        Self(vec![Text::default(); fields])
    }

    /// Starts on another record.
    pub fn clear(&mut self) {
        self.0.fill(Text::default());
    }

    /// Drops what a field has had so far.
    pub fn restart(&mut self, field: usize, out: &mut dyn TextOut) -> Result<()> {
        self.0[field] = Text::default();
        if field == 0 { out.restart() } else { Ok(()) }
    }

    pub fn start_string(&mut self, field: usize, out: &mut dyn TextOut) -> Result<()> {
        match std::mem::replace(&mut self.0[field].has_strings, true) {
            true => self.append(field, b"\n", out),
            false => Ok(()),
        }
    }

    /// Lists of token ids have one field, and nothing between them.
    pub fn start_ids(&mut self) {
        self.0[0].has_strings = true;
    }

    #[inline]
    pub fn append(&mut self, field: usize, bytes: &[u8], out: &mut dyn TextOut) -> Result<()> {
        if field == 0 {
            return out.append(bytes);
        }
        let held = &mut self.0[field].held;
        memory::reserve(held, bytes.len())?;
        held.extend_from_slice(bytes);
        Ok(())
    }

    /// Passes on what is held. Returns whether there was any string.
    pub fn finish(&mut self, out: &mut dyn TextOut) -> Result<bool> {
        for field in 1..self.0.len() {
            let text = std::mem::take(&mut self.0[field]);
            if text.has_strings {
                self.start_string(0, out)?;
                out.append(&text.held)?;
            }
        }
        Ok(self.0[0].has_strings)
    }
}
