//! Carrying out a plan, as one commit.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry::{Occupied, Vacant};

use super::checked::Entry;
use super::plan::Plan;
use super::task::Reason;
use super::{Change, Mirror, MirrorReport};
use crate::input::current_file::CurrentFile;
use crate::input::listing::{file_within, sort_key};
use crate::input::loader::Loader;
use crate::input::sink::{Setting, Sink};
use crate::input::targets::Add;
use crate::label::OriginKind;
use crate::sort::Record;
use crate::{Index, Result};

pub fn apply(mut plan: Plan, mirror: &mut Mirror, index: &Index) -> Result<MirrorReport> {
    let has_work = plan.has_work();
    let mut batch = index.batch()?.on_progress(&mirror.on_progress);
    let inputs = plan.roots.encode();
    if inputs != plan.stored.state.inputs {
        batch.remember_inputs(inputs)?;
    }
    plan.stored.remove_dropped(&mut batch)?;

    let (mut target, gate) = (Add(&mut batch), |name: &[u8], file: &CurrentFile| {
        admits(&plan, name, file)
    });
    let mut sink = Sink::new(
        Setting::of(&index.store),
        &mut target,
        Some(&mut *mirror.on_skip),
    );
    sink.gate = Some(&gate);
    (sink.report, sink.warnings) = (plan.report.input, plan.warnings.clone());
    sink.expect_bytes(Some(plan.bytes_to_read));
    let (mut loaders, mut report) = (BTreeMap::new(), plan.report);
    let mut found_idle = index.store.workspace.spool();
    plan.for_each_task(|mut task| {
        let root = &plan.roots.all[task.root];
        if task.reason == Reason::Is(Change::Removed)
            || task.reason == Reason::MayRegainIds && !plan.frees_ids
        {
            task.count(false, &mut report, &mut *mirror.on_change);
            return Ok(());
        }
        let loader = match loaders.entry(task.root) {
            Occupied(known) => known.into_mut(),
            Vacant(slot) => slot.insert(Loader::new(&root.options, &sink)?),
        };
        (loader.follows_growth, sink.may_skip) = (true, root.skips_bad);
        let file = file_within(&root.name, &root.resolved, &task.within, &root.options);
        loader.load(&file, task.earlier, &mut sink)?;

        let (origin, added) = (&sink.file.origin, sink.file.added);
        if origin.kind == OriginKind::Unrecorded {
            // It has vanished, or was skipped before its first byte.
            match task.reason {
                Reason::Is(Change::Changed) if task.earlier.is_none() => {
                    task.reason = Reason::Is(Change::Removed)
                }
                _ => return Ok(()),
            }
        } else if added == 0 && origin.extent.get().is_some() {
            Entry::new(&task.path, origin.stamp, &root.options, task.held)
                .write(&mut found_idle)?;
            // Later files have taken all its ids, so the index keeps no record of having read it.
            if task.reason == Reason::Is(Change::Added) && sink.file.documents > 0 {
                task.reason = Reason::HasGaps;
            }
        }
        task.count(added > 0, &mut report, &mut *mirror.on_change);
        Ok(())
    })?;
    loaders
        .into_values()
        .for_each(|loader| loader.finish(&mut sink));
    report.input = sink.report;
    let Sink { warnings, .. } = { sink };
    if has_work {
        report.commit = batch.commit()?;
    }
    warnings.tell(&mut mirror.on_warning);

    let mut entries = found_idle.reader();
    let saved = (|| {
        while !entries.is_done() {
            plan.checked.add(Entry::read(&mut entries)?)?;
        }
        plan.checked.write(&index.store, plan.is_complete)
    })();
    if let Err(error) = saved {
        log::warn!("files that were only touched will be read again next time: {error}");
    }
    Ok(report)
}

/// Of a part that was read before, only what the index lacks is added. And where records of two files
/// have one id, the later file's stays, as it would in a load of both.
fn admits(plan: &Plan, name: &[u8], file: &CurrentFile) -> Result<bool> {
    if !file.is_in_known_part() && !file.has_ids {
        return Ok(true);
    }
    let Some(holder) = plan.stored.staying(name)? else {
        return Ok(true);
    };
    let is_synced = |path: &[u8]| plan.roots.owner_of(path).is_some();
    let other = holder
        .origin
        .filter(|it| it.kind == OriginKind::File && is_synced(&it.path));
    let is_from_later_file =
        other.is_some_and(|it| sort_key(&it.path) > sort_key(&file.origin.path));
    Ok(!file.is_in_known_part() && !is_from_later_file)
}
