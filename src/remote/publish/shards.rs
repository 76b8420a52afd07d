//! Building one published index on many machines. Each uploads a shard, and one commit attaches all.

use std::sync::Arc;

use bytes::Bytes;

use super::edition::{Edition, log_left_over, next_id};
use super::{PublishReport, Publisher};
use crate::store::manifest::Manifest;
use crate::store::{LiveSegment, Mode, Options, Store, duplicates, recovery};
use crate::{CommitReport, Error, Result, Snapshot, threads};

/// With a shard's name, the file that has its manifest.
const PREFIX: &str = "sufdex.shard.";
const READS_AT_ONCE: usize = 64;

fn file_of(name: &str) -> Result<String> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    match (1..=200).contains(&name.len()) && name.bytes().all(is_plain) {
        true => Ok(format!("{PREFIX}{name}")),
        false => Err(Error::invalid(format!(
            "a shard's name has 1 to 200 letters, digits, dashes, dots or underscores, unlike {name:?}"
        ))),
    }
}

// Public only for the Python package.
#[doc(hidden)]
impl Publisher<'_> {
    /// Sends the segments of `index` as a shard, which no reader sees until [`Self::attach_shards`].
    /// `note` is any bytes, which [`Self::shards`] gives back. The index's log must be empty.
    pub fn upload_shard(&self, index: &Snapshot, name: &str, note: &[u8]) -> Result<PublishReport> {
        let file = file_of(name)?;
        if index.state.fresh.tiers().iter().any(|tier| tier.len() > 0) {
            return Err(Error::invalid(
                "a shard cannot have documents in its log; flush it first",
            ));
        }
        let mut edition = Edition::start(&self.bucket)?;
        let mut manifest = self.upload(index, &mut edition)?;
        (manifest.next_id, manifest.inputs) = (next_id(&manifest), Bytes::copy_from_slice(note));
        self.bucket.put(&file, manifest.encode())?;
        Ok(edition.report())
    }

    /// The name and the note of each shard that is whole, and not yet attached.
    pub fn shards(&self) -> Result<Vec<(String, Vec<u8>)>> {
        let (edition, mut names) = (Edition::start(&self.bucket)?, self.shard_names()?);
        names.sort();
        let manifests = self.read_shards(&edition, &names)?;
        let whole = names
            .into_iter()
            .zip(manifests)
            .filter_map(|(name, it)| Some((name, it?.inputs.into())));
        Ok(whole.collect())
    }

    /// Adds the documents of these shards to the index at the URL, or makes that of them, as one
    /// commit. Where names meet, the later shard wins. Of the segments, only names are read.
    ///
    /// `options` give the memory and the temporary folder for that. Afterwards the shards are
    /// forgotten.
    pub fn attach_shards<S: AsRef<str>>(
        &self,
        names: &[S],
        options: &Options,
    ) -> Result<CommitReport> {
        let names = Vec::from_iter(names.iter().map(|it| it.as_ref().to_owned()));
        let (mut edition, url) = (
            Edition::start(&self.bucket)?,
            self.bucket.place.url.as_path(),
        );
        let mut shards = Vec::new();
        for (name, shard) in names.iter().zip(self.read_shards(&edition, &names)?) {
            let missing =
                || Error::invalid(format!("{}: there is no whole shard {name}", url.display()));
            shards.push(shard.ok_or_else(missing)?);
        }
        let first = edition.current.iter().chain(&shards).next();
        let Some((settings, mut fields)) = first.map(|it| (it.settings, it.fields.clone())) else {
            return Err(Error::invalid("there are no shards to attach"));
        };
        let mut new = Manifest::new(settings);
        for shard in shards {
            shard.settings.style.expect(settings.style, url)?;
            fields = fields.with(&Vec::from_iter(
                shard.fields.iter().map(|it| it.name.clone()),
            ))?;
            shard
                .fields
                .iter()
                .try_for_each(|it| fields.learn(it))
                .map_err(Error::invalid)?;
            new.segments.extend(shard.segments);
        }

        let (folder, options) = (
            self.bucket.place.clone().into_folder(),
            &options.clone().pin_bytes(0),
        );
        let store = Arc::new(Store::new(folder, options, settings, Mode::ReadOnly)?);
        let current = edition.current.clone().unwrap_or(Manifest::new(settings));
        let (old, new) = (
            recovery::replay(&store, &current, &[])?.state,
            recovery::replay(&store, &new, &[])?.state,
        );
        let mut report = CommitReport::default();
        for live in &new.segments {
            report.documents += live.live_documents();
            report.text_bytes += live.live_text_bytes();
        }
        let mut next = Manifest::new(settings);
        next.fields = fields;
        next.history = old.history.clone();
        next.history.start_session();
        next.history.add_commits(1);
        next.history.was_built_at_url = true;
        let cx = &mut store.context();
        for tier in old.fresh.tiers() {
            let logged = tier.documents();
            let mut kept = Vec::new();
            cx.prefetch(&logged, |it, cx| new.find(&it.label.name, cx))?;
            for document in logged {
                match new.find(&document.label.name, cx)? {
                    Some(_) => report.replaced += 1,
                    None => kept.push(document),
                }
            }
            next.logs.extend(edition.upload_log(kept)?);
        }
        let mut segments = old.segments;
        report.replaced += duplicates::append(&mut segments, new.segments, &store.workspace, cx)?;
        segments.retain(|it| it.live_documents() > 0);
        next.segments = LiveSegment::entries(&segments);
        edition.switch_to(next, self.grace)?;

        if let Err(error) = names
            .iter()
            .try_for_each(|it| self.bucket.delete(&file_of(it)?))
        {
            log_left_over(&error);
        }
        Ok(report)
    }

    fn shard_names(&self) -> Result<Vec<String>> {
        let files = self.bucket.list()?.into_keys();
        Ok(files
            .filter_map(|it| Some(it.strip_prefix(PREFIX)?.to_owned()))
            .collect())
    }

    /// `None` for a shard that is missing, or whose segments are.
    fn read_shards(&self, edition: &Edition, names: &[String]) -> Result<Vec<Option<Manifest>>> {
        let read = |name: &String| {
            let file = file_of(name)?;
            let path = self.bucket.place.url.as_path().join(&file);
            let found = self
                .bucket
                .get(&file)?
                .map(|(bytes, _)| Manifest::decode(&bytes, &path));
            Ok(found.transpose()?.filter(|it| edition.has_segments_of(it)))
        };
        threads::map_waiting(names.iter().collect(), READS_AT_ONCE, read)
            .into_iter()
            .collect()
    }
}
