//! Printing what a search has found in each file.

use std::io::Write;
use std::path::{Path, PathBuf};

use sufdex::{Document, Line, Search};

use super::binary::Probe;
use super::files::Files;
use super::flags::Flags;
use super::json::JsonPrinter;
use crate::failure::Result;
use crate::output::lines::{self, LineFormat, LinePrinter};
use crate::output::{Output, Style};

pub struct Report<'a> {
    flags: &'a Flags,
    files: &'a Files,
    format: &'a LineFormat,
    printer: LinePrinter<'a>,
    json: Option<JsonPrinter<'a>>,
    pub has_found: bool,
    /// A file that has changed since it was indexed.
    pub stale: Option<PathBuf>,
}

/// A file that is still there.
struct Opened {
    probe: Probe,
    path: Vec<u8>,
    /// Whether a zero byte ends its search, or only keeps its lines from being printed.
    ends_at_zero: bool,
}

pub fn spelt(path: &Path, flags: &Flags) -> Vec<u8> {
    let separator = flags.printing.path_separator.unwrap_or('/').to_string();
    Vec::from_iter(path.as_os_str().as_encoded_bytes().split(|&it| it == b'/'))
        .join(separator.as_bytes())
}

impl<'a> Report<'a> {
    pub fn new(
        flags: &'a Flags,
        files: &'a Files,
        format: &'a LineFormat,
        search: &'a Search,
    ) -> Self {
        let mut printer = LinePrinter::new(format, search);
        printer.is_inverted = flags.matching.invert_match;
        printer.gap = flags.printing.gap();
        printer.trims = flags.printing.trim;
        printer.long_lines = flags.printing.long_lines();
        if flags.matching.crlf {
            printer.ending = b"\r\n";
        }
        let mut json = JsonPrinter::new(search);
        (json.is_inverted, json.has_numbers) =
            (printer.is_inverted, !flags.printing.no_line_number);
        let json = flags.mode.json.then_some(json);
        Self {
            flags,
            files,
            format,
            printer,
            json,
            has_found: false,
            stale: None,
        }
    }

    fn open(&mut self, document: &Document) -> Option<Opened> {
        let (flags, file) = (self.flags, self.files.find(document.name())?);
        let probe = Probe::open(&file.path, document, flags.matching.search_zip)
            .filter(|it| !it.is_unasked)?;
        let path = spelt(&file.path, flags);
        self.printer.name = Some(path.clone());
        if probe.is_stale {
            self.stale.get_or_insert(file.path);
        }
        let ends_at_zero =
            !(file.is_named || flags.matching.binary || flags.walking.unrestricted > 2);
        Some(Opened {
            probe,
            path,
            ends_at_zero,
        })
    }

    fn zero_by(&self, file: &mut Opened, offset: u64) -> Result<Option<u64>> {
        if self.flags.matching.text {
            Ok(None)
        } else {
            file.probe.zero_by(offset)
        }
    }

    pub fn file_without_match(&mut self, document: &Document, output: &mut Output) -> Result<()> {
        let Some(mut file) = self.open(document) else {
            return Ok(());
        };
        if !file.ends_at_zero || self.zero_by(&mut file, 0)?.is_none() {
            self.has_found |= !self.flags.counts();
            if !self.flags.mode.quiet {
                self.printer
                    .print_document(document, self.flags.counts().then_some(0), output)?;
            }
        }
        Ok(())
    }

    /// `lines` are those of one document. Not all of them may be taken.
    pub fn file(
        &mut self,
        document: &Document,
        lines: &mut dyn Iterator<Item = sufdex::Result<Line>>,
        output: &mut Output,
    ) -> Result<()> {
        let Some(mut file) = self.open(document) else {
            return Ok(());
        };
        let mode = &self.flags.mode;
        let prints_lines = !(mode.quiet || mode.files_with_matches || self.flags.counts());
        let (mut count, mut zero, mut remark) = (0, None, None);
        for line in lines {
            let line = line?;
            zero = self.zero_by(&mut file, line.offset)?;
            if let Some(at) = zero.filter(|_| file.ends_at_zero || prints_lines && !mode.json) {
                remark = match file.ends_at_zero {
                    true => (count > 0)
                        .then_some(("WARNING: stopped searching binary file after match", at)),
                    false => Some(("binary file matches", at)),
                };
                break;
            }
            count += line.hit_offset.map_or(0, |_| lines::counted_in(&line));
            match &mut self.json {
                _ if !prints_lines => {}
                Some(json) => json.print(&file.path, line, output)?,
                None => self.printer.print(&line, output)?,
            }
        }
        if count == 0 && remark.is_none() {
            return Ok(());
        }
        self.has_found = true;
        match (&mut self.json, remark) {
            _ if mode.quiet => {}
            (Some(json), _) => json.end_file(zero, output)?,
            (None, Some((remark, at))) if prints_lines => {
                if !self.format.no_filename {
                    output.styled(Style::Name, &file.path)?;
                    write!(output, ": ")?;
                }
                writeln!(output, "{remark} (found \"\\0\" byte around offset {at})")?;
            }
            (None, None) if !prints_lines => self.printer.print_document(
                document,
                self.flags.counts().then_some(count),
                output,
            )?,
            _ => {}
        }
        if self.flags.printing.line_buffered || output.is_terminal() {
            output.flush()?;
        }
        Ok(())
    }

    pub fn finish(&mut self, output: &mut Output) -> Result<()> {
        Ok(self.json.iter_mut().try_for_each(|it| it.finish(output))?)
    }
}
