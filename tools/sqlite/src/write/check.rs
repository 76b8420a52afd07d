//! Checking every stored byte of a table, and that it agrees with its content.

use std::io::Write;
use std::ops::ControlFlow;

use xxhash_rust::xxh3::Xxh3Default;

use super::job::Job;
use crate::error::Result;
use crate::sqlite::Value;
use crate::store::{BLOCK_BYTES, LivePart, Part, Place, Store};

pub fn check(store: &Store) -> Result<()> {
    let (shadow, parts) = (&store.shadow, store.parts()?);
    let strays = "SELECT 1 FROM $blocks AS block WHERE NOT EXISTS
                  (SELECT 1 FROM $parts AS part WHERE block.id >= part.id AND block.id < part.id + part.blocks)";
    if shadow.integer(strays, &[])?.is_some() {
        return Err(shadow.damaged("a block belongs to no part"));
    }
    for (number, live) in parts.iter().enumerate() {
        // One that is opened anew has nothing in the pool.
        let live = LivePart {
            part: Part::open(store, live.part.id, live.part.digest)?.into(),
            ..*live
        };
        check_bytes(store, &live.part)?;
        check_rows(store, &live, &parts[..number])?;
    }
    if shadow.definition.content.is_some() {
        shadow.content_rows(|row| {
            let stored = match store.find(&parts, row.rowid)? {
                Some(Place::InPart(part, number)) => Some(part.values(number)?),
                _ => shadow.pending_rows(&(row.rowid..=row.rowid), false, |it| {
                    Ok(ControlFlow::Break(it.values))
                })?,
            };
            let is_same = |stored: Vec<Value>| {
                shadow
                    .definition
                    .indexed
                    .iter()
                    .all(|&it| stored[it] == row.values[it])
            };
            match stored.is_some_and(is_same) {
                true => Ok(()),
                false => Err(shadow.damaged(format!(
                    "row {} of its content is not as indexed; 'rebuild' mends that",
                    row.rowid
                ))),
            }
        })?;
    }
    Ok(())
}

fn check_bytes(store: &Store, part: &Part) -> Result<()> {
    let (description, mut hash) = (&part.description, Xxh3Default::new());
    let mut copy = |range: std::ops::Range<u64>, out: &mut dyn Write| {
        for start in range.clone().step_by(BLOCK_BYTES as usize) {
            let mut bytes = vec![0; BLOCK_BYTES.min(range.end - start) as usize];
            part.blocks.read_at(start, &mut bytes)?;
            hash.update(&bytes);
            out.write_all(&bytes)?;
        }
        Ok::<_, crate::error::Error>(())
    };
    copy(0..description.rowid_bytes, &mut std::io::sink())?;
    for number in 0..description.files.len() {
        // Several threads read it, and they may not call SQLite.
        let mut file = tempfile::tempfile_in(&store.shadow.definition.temp_folder)?;
        copy(description.range_of(number), &mut file)?;
        let (host, name) = (store.host.clone(), part.name());
        Job::start(move || Ok(host.verify(&name, file)?))?.wait(&store.shadow)?;
    }
    let blocks = store
        .shadow
        .integer("SELECT blocks FROM $parts WHERE id = ?1", &[part.id.into()])?;
    match (hash.digest(), blocks) == (description.hash, Some(description.blocks() as i64)) {
        true => Ok(()),
        false => Err(part.damaged("its bytes are not those that it describes")),
    }
}

fn check_rows(store: &Store, live: &LivePart, others: &[LivePart]) -> Result<()> {
    let (part, marks) = (&live.part, live.part.marks()?);
    if marks.count() != live.removed {
        return Err(part.damaged("the number of its removed rows is wrong"));
    }
    let mut last = None;
    for row in 0..part.description.rows {
        let (rowid, values) = (part.rowid_of(row)?, part.values(row)?);
        let mut columns = part
            .description
            .files
            .iter()
            .zip(&store.shadow.definition.indexed);
        let is_as_described = columns.all(|(file, &it)| {
            (!file.has_only_text || matches!(values[it], Value::Text(_)))
                && (!file.has_only_utf8 || str::from_utf8(values[it].bytes()).is_ok())
        });
        if !is_as_described
            || last.replace(rowid) >= Some(rowid)
            || !part.description.rowids.contains(&rowid)
        {
            return Err(part.damaged(&format!(
                "the row with the rowid {rowid} does not fit its description"
            )));
        } else if !marks.has(row) && store.find(others, rowid)?.is_some() {
            return Err(store.shadow.damaged(format!("it has row {rowid} twice")));
        }
    }
    Ok(())
}
