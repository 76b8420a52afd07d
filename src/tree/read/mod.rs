//! XML and JSON as trees. After a fault, the cursor's line is the one to report.

mod attributes;
mod dtd;
mod entities;
mod json;
mod xhtml;
mod xml;

pub use json::Value;

use super::notation::TreeSink;
use crate::parse::{self, Cursor, Parsed, malformed};
use crate::storage::Spool;

/// Reads the whole text, which is XML if it starts with `<` and else JSON. `spool` holds JSON while
/// its keys are sorted, and one tag or run of text in XML may have `most_token_bytes`.
pub fn either(
    text: &mut Cursor,
    spool: Spool,
    most_token_bytes: usize,
    tree: &mut dyn TreeSink,
) -> Parsed<()> {
    text.spans_lines = true;
    match text.skip_space()? {
        None => malformed("there is neither XML nor JSON here, only white space"),
        Some(b'<') => xml::read(text, most_token_bytes, tree),
        Some(_) => {
            let value = Value::read(text, spool)?;
            if text.skip_space()?.is_some() {
                return parse::json::unexpected(
                    text,
                    "the end (several values must be loaded from a file into an index)",
                );
            }
            Ok(value.write(tree)?)
        }
    }
}
