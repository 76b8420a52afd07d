//! What a search finds.

use crate::query::Document;

/// A line of a document. Lines end at `\n`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Line {
    /// The document that holds it.
    pub document: Document,
    /// Its number in the document, from 1.
    pub number: u64,
    /// Where in the document the line starts, in bytes from 0.
    pub offset: u64,
    /// Where in the document the line's first hit starts, or `None` for a line of
    /// [context](crate::SearchOptions::context).
    pub hit_offset: Option<u64>,
    /// Its bytes, without the `\n`.
    pub text: Vec<u8>,
}
