//! Carrying out a plan, as one commit.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry::{Occupied, Vacant};

use super::bad_files::{BadFiles, current_stamp};
use super::checked::Entry;
use super::plan::SyncPlan;
use super::task::Reason;
use super::{Change, Mirror, MirrorReport};
use crate::input::current_file::CurrentFile;
use crate::input::file::file_within;
use crate::input::load::{Load, Setting};
use crate::input::loader::Loader;
use crate::input::paths::sort_key;
use crate::input::sink::Sink;
use crate::input::targets::Add;
use crate::input::warning::Warnings;
use crate::label::OriginKind;
use crate::sort::Record;
use crate::{Error, Index, Result};

/// Each file with bad input is added to `bad_files`, if there is that. The run still fails, but only
/// once it has tried all files, so that the next can leave out all the bad ones.
pub fn apply(
    mut plan: SyncPlan,
    mirror: &mut Mirror,
    index: &Index,
    mut bad_files: Option<&mut BadFiles>,
) -> Result<MirrorReport> {
    let has_work = plan.has_work();
    let mut batch = index.batch()?.on_progress(&mirror.on_progress);
    let inputs = plan.roots.encode();
    if inputs != plan.stored.state.inputs {
        batch.remember_inputs(inputs)?;
    }
    plan.stored.remove_dropped(&mut batch)?;

    let mut target = Add(&mut batch);
    let is_new_content = Cell::new(false);
    let gate = |name: &[u8], file: &CurrentFile, warnings: &mut Warnings| {
        admits(&plan, name, file, is_new_content.get().then_some(warnings))
    };
    let mut failures = Vec::new();
    let snapshot = index.snapshot();
    let mut load = Load::new(Setting::of(&snapshot.state), Some(&mut *mirror.on_skip));
    load.report = plan.report.input;
    load.warnings = plan.warnings.clone();
    let mut sink = Sink::new(load, &mut target);
    sink.gate = Some(&gate);
    sink.progress.add_to_total(Some(plan.bytes_to_read));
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
            Vacant(slot) => slot.insert(Loader::new(&root.options, sink.load.setting)?),
        };
        loader.follows_growth = true;
        sink.load.may_skip = root.skips_bad;
        let file = file_within(&root.name, &root.resolved, &task.within, &root.options);
        is_new_content.set(matches!(task.reason, Reason::Is(_)));
        let stamp = bad_files.as_ref().and_then(|_| current_stamp(&file.path));
        match (loader.load(&file, task.earlier, &mut sink), &mut bad_files) {
            (Err(error @ Error::Input { .. }), Some(bad_files)) => {
                bad_files.add(file.path, stamp);
                failures.push(error);
                return sink.abandon_document();
            }
            (loaded, _) => loaded?,
        }

        let (origin, added) = (&sink.file.origin, sink.file.added);
        if root.options.id_field.is_some() && origin.extent.get().is_some() {
            Entry::of_reading(&task.path, origin.stamp, &root.options).write(&mut found_idle)?;
        }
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
        }
        task.count(added > 0, &mut report, &mut *mirror.on_change);
        Ok(())
    })?;
    loaders
        .into_values()
        .for_each(|loader| loader.finish(&mut sink));
    report.input = sink.load.report;
    let warnings = { sink }.load.warnings;
    failures.iter().for_each(&mut mirror.on_skip);
    if let Some(first) = failures.into_iter().next() {
        return Err(first);
    }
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
fn admits(
    plan: &SyncPlan,
    name: &[u8],
    file: &CurrentFile,
    warnings: Option<&mut Warnings>,
) -> Result<bool> {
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
    if let Some(warnings) = warnings.filter(|_| other.is_some() && !file.is_in_known_part()) {
        warnings.add_repeated_id(&file.origin.name, name);
    }
    let is_from_later_file =
        other.is_some_and(|it| sort_key(&it.path) > sort_key(&file.origin.path));
    Ok(!file.is_in_known_part() && !is_from_later_file)
}
