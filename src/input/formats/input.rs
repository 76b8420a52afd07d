//! An input: one stream of bytes in one format, such as a file.

use std::path::Path;

use super::detect::{self, PARQUET_START, Splitting, Verdict};
use super::splitter::{Splitter, split};
use super::{fasta, json, plain, token_array, trees};
use crate::Result;
use crate::input::load::Setting;
use crate::input::options::{Format, InputOptions};
use crate::input::sink::Sink;
use crate::input::source::{self, Content, Encoding, Findings};
use crate::parse::{Parsed, Source};
use crate::sys::as_path;

/// How the inputs of a load are read.
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub options: &'a InputOptions,
    pub encoding: Option<Encoding>,
}

/// An input that is unpacked and decoded, and whose splitter is chosen.
pub struct Input<'a> {
    /// What its documents are named after.
    name: &'a [u8],
    options: &'a InputOptions,
    pub verdict: Verdict,
    content: Source<'a>,
}

impl<'a> Reading<'a> {
    pub fn open(
        self,
        name: &'a [u8],
        mut bytes: Source<'a>,
        wanted: Format,
        setting: Setting,
        findings: &'a Findings,
    ) -> Parsed<Input<'a>> {
        let options = self.options;
        let path = as_path(name);
        // Bare numbers may start as any archive does.
        let is_bare = setting.tokens.is_some() && source::name_when_unpacked(path) == path;
        if !options.raw && !is_bare {
            bytes = source::unpack(bytes, path, findings)?;
        }
        let mut verdict = detect::of_trees(name, wanted, options);
        if !setting.wants_trees {
            let may_be_parquet =
                |head: &[u8]| head.len() < PARQUET_START.len() && PARQUET_START.starts_with(head);
            let (head, rest) = source::read_head(bytes, may_be_parquet)?;
            verdict = detect::detect(name, &head, wanted, options, setting)?;
            bytes = source::rejoined(head, rest);
        }
        if let Some(content) = content_of(verdict.splitting).filter(|_| !options.raw) {
            bytes = source::decode(bytes, self.encoding, content)?;
        }
        if verdict.may_be_json_records {
            let (sniffed, whole) = json::sniff(bytes, options, setting.workspace)?;
            verdict = detect::after_sniffing(verdict, sniffed, wanted);
            bytes = whole;
        }
        Ok(Input {
            name,
            options,
            verdict,
            content: bytes,
        })
    }
}

/// `None` for bytes that are no text.
fn content_of(splitting: Splitting) -> Option<Content> {
    match splitting {
        Splitting::WholeFile => Some(Content::Anything),
        Splitting::Lines | Splitting::JsonRecords | Splitting::Sequences => Some(Content::Text),
        Splitting::TreeFile | Splitting::TreeLines => Some(Content::Markup),
        Splitting::Parquet | Splitting::TokenArray(_) => None,
    }
}

impl Input<'_> {
    /// Gives its documents to `sink`. `plain` is a file that has just its content, if there is one.
    pub fn split(self, plain: Option<&Path>, sink: &mut Sink) -> Result<()> {
        let Self {
            name,
            options,
            verdict,
            content,
        } = self;
        let splitter: &mut dyn Splitter = match verdict.splitting {
            Splitting::WholeFile => &mut plain::WholeFile::default(),
            Splitting::Lines => &mut plain::Lines,
            Splitting::JsonRecords => {
                &mut json::JsonRecords::new(options, detect::has_json_extension(name))
            }
            Splitting::Sequences => &mut fasta::Sequences::new(sink.workspace()),
            Splitting::TokenArray(width) => &mut token_array::TokenArray::new(width, options),
            Splitting::TreeFile => &mut trees::TreeFile::new(options),
            Splitting::TreeLines => &mut trees::TreeLines::new(options),
            Splitting::Parquet => return read_parquet(name, content, plain, options, sink),
        };
        split(splitter, name, content, sink)
    }
}

#[cfg(feature = "parquet")]
use super::table::parquet::read as read_parquet;

#[cfg(not(feature = "parquet"))]
fn read_parquet(
    name: &[u8],
    _: Source,
    _: Option<&Path>,
    _: &InputOptions,
    sink: &mut Sink,
) -> Result<()> {
    let cause = "this is Parquet, and sufdex was built without its Cargo feature `parquet`";
    sink.refuse(crate::Error::input(name, cause))
}
