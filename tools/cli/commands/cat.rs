use std::ffi::OsString;
use std::io::Write;

use super::Outcome;
use crate::failure::{Failure, Result};
use crate::opening::Opening;
use crate::output::Output;
use crate::patterns::Pattern;
use crate::size;

const PIECE_BYTES: u64 = 1 << 20;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    opening: Opening,

    /// The document's name, as `list` prints it
    name: OsString,

    /// Start at this byte or token
    #[arg(long, value_name = "SIZE", value_parser = size::parse, default_value = "0")]
    offset: u64,

    /// Print at most this many bytes or tokens
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    length: Option<u64>,

    /// Print its metadata instead, such as the fields that --keep kept
    #[arg(long, conflicts_with_all = ["offset", "length"])]
    meta: bool,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let index = args.opening.without_pins().open()?;
    let missing = || {
        let (index, name) = (index.path().display(), args.name.display());
        Failure::Message(format!("{index}: no document is named '{name}'"))
    };
    if args.meta {
        let document = index.document(args.name.as_encoded_bytes())?.value;
        let metadata = document.ok_or_else(missing)?.metadata()?.value;
        if !metadata.is_empty() {
            output.end_line(&metadata)?;
        }
        return Ok(Outcome::found_if(!metadata.is_empty()));
    } else if index.info().trees {
        if args.offset > 0 || args.length.is_some() {
            return Err(Failure::Message(
                "a tree is printed whole, without --offset or --length".into(),
            ));
        }
        let root = index
            .root_node(args.name.as_encoded_bytes())?
            .value
            .ok_or_else(missing)?;
        output.end_line(root.term()?.value.as_bytes())?;
        return Ok(Outcome::Done);
    }
    let document = index
        .document(args.name.as_encoded_bytes())?
        .value
        .ok_or_else(missing)?;
    let wanted_end = args.offset.saturating_add(args.length.unwrap_or(u64::MAX));
    let end = document.len().min(wanted_end);

    let mut at = args.offset;
    if index.kind().tokens().is_some() {
        for start in (at..end).step_by(PIECE_BYTES as usize) {
            let ids = document
                .read_tokens(start..end.min(start + PIECE_BYTES))?
                .value;
            output.write_all(if start > at { b"," } else { b"" })?;
            output.write_all(&Pattern::Tokens(ids).spelled())?;
        }
        writeln!(output)?;
        return Ok(Outcome::Done);
    }
    while at < end {
        let mut piece = document.read(at..end.min(at + PIECE_BYTES))?.value;
        if at + PIECE_BYTES < end {
            // Half a character would be escaped on a terminal, so it waits for the next piece.
            let last_chunk = piece.utf8_chunks().last();
            piece.truncate(piece.len() - last_chunk.map_or(0, |chunk| chunk.invalid().len()));
        }
        output.lines(&piece)?;
        at += piece.len() as u64;
    }
    Ok(Outcome::Done)
}
