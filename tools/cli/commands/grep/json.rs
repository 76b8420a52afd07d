//! ripgrep's JSON Lines.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use base64::Engine;
use sufdex::{Line, Search};

use crate::output::Output;
use crate::output::json::Record;

#[derive(Clone, Copy, Default)]
struct Stats {
    files: u64,
    bytes_searched: u64,
    bytes_printed: u64,
    matched_lines: u64,
    matches: u64,
}

/// Lines that make one message. There are several only where matches span lines.
struct Block {
    first: Line,
    text: Vec<u8>,
    lines: u64,
}

pub struct JsonPrinter<'a> {
    search: &'a Search,
    pub is_inverted: bool,
    pub has_numbers: bool,
    /// The file whose lines are being printed, with its start and the figures before it.
    file: Option<(Vec<u8>, Instant, Stats)>,
    block: Option<Block>,
    stats: Stats,
    start: Instant,
}

fn data(bytes: &[u8]) -> Record {
    match str::from_utf8(bytes) {
        Ok(text) => Record::default().with("text", text),
        Err(_) => Record::default().with("bytes", base64::prelude::BASE64_STANDARD.encode(bytes)),
    }
}

fn elapsed(time: Duration) -> Record {
    Record::default()
        .with("secs", time.as_secs())
        .with("nanos", time.subsec_nanos())
        .with("human", format!("{:.6}s", time.as_secs_f64()))
}

impl Stats {
    fn since(self, before: Self, start: Instant) -> Record {
        Record::default()
            .with_record("elapsed", elapsed(start.elapsed()))
            .with("searches", self.files - before.files)
            .with("searches_with_match", self.files - before.files)
            .with(
                "bytes_searched",
                self.bytes_searched - before.bytes_searched,
            )
            .with("bytes_printed", self.bytes_printed - before.bytes_printed)
            .with("matched_lines", self.matched_lines - before.matched_lines)
            .with("matches", self.matches - before.matches)
    }
}

impl<'a> JsonPrinter<'a> {
    pub fn new(search: &'a Search) -> Self {
        Self {
            search,
            is_inverted: false,
            has_numbers: true,
            file: None,
            block: None,
            stats: Stats::default(),
            start: Instant::now(),
        }
    }

    fn send(&mut self, kind: &str, data: Record, output: &mut Output) -> io::Result<()> {
        let line = Record::of_type(kind).with_record("data", data).to_line();
        self.stats.bytes_printed += line.len() as u64;
        output.write_all(line.as_bytes())
    }

    fn about_file(&self) -> Record {
        Record::default().with_record("path", data(self.file.as_ref().map_or(&[], |it| &it.0)))
    }

    pub fn print(&mut self, path: &[u8], mut line: Line, output: &mut Output) -> io::Result<()> {
        if self.file.is_none() {
            self.file = Some((path.to_vec(), Instant::now(), self.stats));
            self.stats.files += 1;
            self.stats.bytes_searched += line.document.len();
            self.send("begin", self.about_file(), output)?;
        }
        let mut text = std::mem::take(&mut line.text);
        text.extend((line.end < line.document.len()).then_some(b'\n'));
        let goes_on = |block: &&mut Block| {
            !block.first.parts.is_empty()
                && !line.parts.is_empty()
                && block.first.number + block.lines == line.number
        };
        if let Some(block) = self.block.as_mut().filter(goes_on) {
            block.text.append(&mut text);
            block.lines += 1;
            return Ok(());
        }
        self.end_block(output)?;
        self.block = Some(Block {
            first: line,
            text,
            lines: 1,
        });
        Ok(())
    }

    fn end_block(&mut self, output: &mut Output) -> io::Result<()> {
        let Some(Block { first, text, lines }) = self.block.take() else {
            return Ok(());
        };
        let is_match = first.hit_offset.is_some();
        let searched = text
            .strip_suffix(b"\n")
            .filter(|_| first.parts.is_empty())
            .unwrap_or(&text);
        let found = (is_match != self.is_inverted).then(|| self.search.matches_in(searched));
        let submatches = Vec::from_iter(found.into_iter().flatten().map(|it| {
            let record = Record::default().with_record("match", data(&text[it.clone()]));
            record.with("start", it.start).with("end", it.end)
        }));
        if is_match {
            self.stats.matched_lines += lines;
            self.stats.matches += submatches.len() as u64;
        }
        let record = self
            .about_file()
            .with_record("lines", data(&text))
            .with("line_number", self.has_numbers.then_some(first.number))
            .with("absolute_offset", first.offset)
            .with_records("submatches", &submatches);
        self.send(if is_match { "match" } else { "context" }, record, output)
    }

    pub fn end_file(&mut self, zero: Option<u64>, output: &mut Output) -> io::Result<()> {
        self.end_block(output)?;
        let record = self.about_file().with("binary_offset", zero);
        let Some((_, start, before)) = self.file.take() else {
            return Ok(());
        };
        let record = record.with_record("stats", self.stats.since(before, start));
        Record::of_type("end")
            .with_record("data", record)
            .print(output)
    }

    pub fn finish(&mut self, output: &mut Output) -> io::Result<()> {
        let record = Record::default()
            .with_record("elapsed_total", elapsed(self.start.elapsed()))
            .with_record("stats", self.stats.since(Stats::default(), self.start));
        self.send("summary", record, output)
    }
}
