use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Instant;

use sufdex::input::{Change, Mirror, MirrorReport};
use sufdex::{Error, Index, Options};

use super::{Outcome, info};
use crate::failure::Result;
use crate::output::json::Record;
use crate::output::progress::Bar;
use crate::output::{self, Output, counted};
use crate::reading::{self, Reading};
use crate::writing::{self, Writing};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    writing: Writing,

    /// Files and folders [default: all that the index remembers, with their options]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Print the numbers of added, changed, removed and unchanged files as JSON
    #[arg(long, help_heading = "Sync")]
    json: bool,

    /// List the files that differ, and change nothing
    #[arg(long, help_heading = "Sync")]
    dry_run: bool,

    /// Keep running, and sync whenever files change
    #[cfg(feature = "watch")]
    #[arg(long, conflicts_with_all = ["dry_run", "forget"], help_heading = "Sync")]
    watch: bool,

    /// Remove the documents of these inputs, and stop remembering them
    #[arg(long, requires = "inputs", help_heading = "Sync")]
    forget: bool,

    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    #[cfg(feature = "watch")]
    if args.watch {
        return watch(args, output);
    }
    let bar = &Bar::new(args.writing.quiet || args.dry_run);
    match args.dry_run {
        true => list_changes(args, args.mirror(bar), output)?,
        false => {
            let mut mirror = args.mirror(bar);
            args.write(&args.writing.options()?, bar, output, |index| {
                mirror.run(index)
            })?;
        }
    }
    Ok(Outcome::Done)
}

impl Args {
    fn mirror<'a>(&'a self, bar: &'a Bar) -> Mirror<'a> {
        let mirror = match &self.inputs[..] {
            [] if self.reading == Reading::default() => Mirror::remembered(),
            [] => Mirror::remembered().change_options(|it| self.reading.laid_over(it)),
            inputs if self.forget => Mirror::forgetting(inputs),
            inputs => Mirror::new(inputs, &self.reading.options()),
        };
        let mirror = mirror
            .on_skip(|error| bar.note(&format!("Skipped {error}")))
            .on_warning(|warning| bar.note(&output::warning_line(warning)))
            .on_progress(|progress| bar.show(progress));
        if self.reading.skip_bad {
            mirror.tolerate_bad(true)
        } else {
            mirror
        }
    }

    /// Holds the writer's lock for one `sync`, and says what that did.
    fn write(
        &self,
        options: &Options,
        bar: &Bar,
        output: &mut Output,
        sync: impl FnOnce(&Index) -> sufdex::Result<MirrorReport>,
    ) -> Result<()> {
        let start = Instant::now();
        let work = |index: &Index| Ok((sync(index)?, writing::finish(index, bar)));
        let (report, info) = match self.inputs.is_empty() || self.forget {
            true => self.writing.open_with(options, work)?,
            false => self.writing.create_or_open(options, work)?,
        };
        bar.clear();
        if self.json {
            to_json(&report).print(output)?;
            output.flush()?;
        } else if !self.writing.quiet {
            let (seconds, size) = (start.elapsed().as_secs_f64(), info::size_on_disk(&info));
            output::note(&format!(
                "{}, in {seconds:.2} s. The index takes {size}.",
                summary(&report)
            ));
            reading::print_remarks(report.input);
        }
        Ok(())
    }
}

fn summary(report: &MirrorReport) -> String {
    let (added, changed, removed) = (
        counted(report.added, "file"),
        report.changed,
        report.removed,
    );
    format!(
        "{added} added, {changed} changed, {removed} removed and {} unchanged",
        report.unchanged
    )
}

fn to_json(report: &MirrorReport) -> Record {
    Record::default()
        .with("added", report.added)
        .with("changed", report.changed)
        .with("removed", report.removed)
        .with("unchanged", report.unchanged)
}

fn list_changes(args: &Args, mirror: Mirror, output: &mut Output) -> Result<()> {
    let (options, mut stand_in) = (args.writing.options()?.pin_bytes(0), None);
    let path = &args.writing.path;
    let is_vacant = path
        .read_dir()
        .is_ok_and(|mut entries| entries.next().is_none());
    let index = match options.open_read_only(path) {
        Err(error)
            if !args.inputs.is_empty()
                && (is_vacant || matches!(error, Error::NotFound { .. })) =>
        {
            options.create(stand_in.insert(tempfile::tempdir()?).path())?
        }
        opened => opened?,
    };
    let mut changes: Vec<(Change, PathBuf)> = Vec::new();
    let report = (mirror.on_change(|change, name| changes.push((change, name.to_owned()))))
        .dry_run(&index)?;
    args.writing.stats.report();
    if args.json {
        let file = |(change, name): &(Change, PathBuf)| {
            let record = Record::default().with("change", change.name());
            record.with_bytes("name", name.as_os_str().as_encoded_bytes())
        };
        let files = Vec::from_iter(changes.iter().map(file));
        return Ok(to_json(&report)
            .with_records("files", &files)
            .print(output)?);
    }
    changes
        .iter()
        .try_for_each(|(change, name)| -> io::Result<()> {
            write!(output, "{change}\t")?;
            output.text(name.as_os_str().as_encoded_bytes())?;
            writeln!(output)
        })?;
    output.flush()?;
    if !args.writing.quiet {
        output::note(&format!("A sync would leave {}.", summary(&report)));
    }
    Ok(())
}

/// Only an error of the first sync ends it, and a bad file is none.
#[cfg(feature = "watch")]
fn watch(args: &Args, output: &mut Output) -> Result<Outcome> {
    use crate::failure::Failure;

    let (bar, options) = (&Bar::new(true), args.writing.options()?);
    let mut mirror = args.mirror(bar);
    if !args.reading.skip_bad {
        mirror = mirror.on_skip(|error| output::warn(&format!("{error}; sync goes on without it")));
    }
    let mut watch = mirror.watch();
    args.write(&options, bar, output, |index| watch.run(index))?;
    let reader = options
        .clone()
        .pin_bytes(0)
        .open_read_only(&args.writing.path)?;
    let options = options.wait(args.writing.wait.unwrap_or(std::time::Duration::MAX));
    let mut last_failure = None;
    loop {
        let synced = match watch.wait(&reader) {
            Err(error @ (Error::NotFound { .. } | Error::NotAnIndex { .. })) => {
                return Err(error.into());
            }
            Err(error) => Err(error.into()),
            Ok(()) => args.write(&options, bar, output, |index| watch.run(index)),
        };
        match synced {
            Ok(()) => last_failure = None,
            Err(Failure::Message(message)) => {
                if last_failure.replace(message.clone()).as_ref() != Some(&message) {
                    output::warn(&format!(
                        "{message}; the index stays as it was, and sync will try again"
                    ));
                }
            }
            Err(closed) => return Err(closed),
        }
    }
}
