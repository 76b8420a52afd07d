//! An input: one stream of bytes in one format, such as a file or a member of an archive.

use std::path::Path;
use std::rc::Rc;

use super::detect::{self, Sniffed, Splitting, Verdict};
use super::splitter::{Splitter, split};
#[cfg(feature = "parquet")]
use super::table;
use super::tokens::{Bounds, TokenArray};
use super::{csv, fasta, json, plain, trees};
use crate::Result;
use crate::input::load::Setting;
use crate::input::options::{Format, InputOptions};
use crate::input::sink::Sink;
use crate::input::source::{self, Content, Encoding, Findings};
use crate::parse::{Cursor, Fault, Parsed, Source};
use crate::sys::as_path;

/// How the inputs of a load are read.
pub struct Reading {
    pub options: Rc<InputOptions>,
    pub encoding: Option<Encoding>,
}

/// An input that is unpacked and decoded, and whose splitter is chosen.
pub struct Input<'a> {
    /// What its documents are named after.
    name: &'a [u8],
    reading: &'a Reading,
    findings: &'a Findings,
    pub verdict: Verdict,
    pub bounds: Option<Bounds>,
    content: Source<'a>,
}

impl Reading {
    /// Never [`Format::Auto`].
    pub fn wanted(&self, listed: Format, setting: Setting) -> Format {
        match listed {
            // Trees are found by extension in folders too.
            Format::Files if setting.wants_trees && self.options.leaves_format_open() => {
                Format::Records
            }
            Format::Auto => self.options.format_for(true),
            chosen => chosen,
        }
    }

    pub fn open<'a>(
        &'a self,
        name: &'a [u8],
        mut bytes: Source<'a>,
        wanted: Format,
        setting: Setting,
        findings: &'a Findings,
    ) -> Parsed<Input<'a>> {
        let (options, path) = (&*self.options, as_path(name));
        // Bare numbers may start as any archive does.
        let is_bare = setting.tokens.is_some() && source::name_when_unpacked(path) == path;
        if !options.raw && !is_bare {
            bytes = source::unpack(bytes, path, findings)?;
        }
        let may_be_bundle = options.members
            || matches!(wanted, Format::Files | Format::Records)
                && setting.tokens.is_none()
                && !setting.wants_trees;
        let (head, rest) =
            source::read_head(bytes, |head| detect::needs_more(head, may_be_bundle))?;
        let mut verdict = detect::detect(name, &head, wanted, options, setting)?;
        bytes = source::rejoined(head, rest);
        let may_be_text = !options.raw && verdict.suspected != Some(Splitting::Arrow);
        if let Some(content) = content_of(verdict.splitting).filter(|_| may_be_text) {
            bytes = source::decode(bytes, self.encoding, content)?;
        }
        if let Some(suspected) = verdict.suspected {
            let look = |text: &mut Cursor| match sniff(suspected, name, text, options) {
                Err(Fault::Malformed(_)) => Ok(Sniffed::Other),
                sniffed => sniffed,
            };
            let (sniffed, whole) = source::whole::look_ahead(bytes, setting.workspace, look)?;
            detect::after_sniffing(&mut verdict, sniffed?, wanted, options, setting);
            bytes = whole;
        }
        Ok(Input {
            name,
            reading: self,
            findings,
            verdict,
            bounds: None,
            content: bytes,
        })
    }
}

fn sniff(
    suspected: Splitting,
    name: &[u8],
    text: &mut Cursor,
    options: &InputOptions,
) -> Parsed<Sniffed> {
    match suspected {
        Splitting::JsonRecords => json::sniff(text, options, detect::has_json_extension(name)),
        Splitting::Sequences => fasta::sniff(text),
        Splitting::Csv => csv::sniff(text, options),
        #[cfg(feature = "parquet")]
        Splitting::Arrow => table::ipc::sniff(text, options),
        // Without the feature, the reading says what is missing.
        _ if text.skip(detect::ARROW_FILE_START)? => Ok(Sniffed::UnexpectedRecords),
        _ => Ok(Sniffed::Other),
    }
}

/// `None` for bytes that are no text.
fn content_of(splitting: Splitting) -> Option<Content> {
    use Splitting::*;
    match splitting {
        WholeFile => Some(Content::Anything),
        Lines | JsonRecords | Sequences | Csv => Some(Content::Text),
        TreeFile | TreeLines => Some(Content::Markup),
        Parquet | Arrow | Members(_) | TokenArray(_) => None,
    }
}

impl Input<'_> {
    /// Gives its documents to `sink`. `path` is where its bytes can be read again, if anywhere.
    pub fn split(mut self, path: Option<&Path>, sink: &mut Sink) -> Result<()> {
        let Self { name, findings, .. } = self;
        if let Some((kind, detail)) = self.verdict.doubt.take() {
            sink.load.warnings.add(kind, name, || detail);
        }
        sink.start_input(name, self.verdict.splitting, &self.reading.options);
        self.read(path.filter(|_| !findings.is_packed.get()), sink)?;
        findings.warn(name, &mut sink.load.warnings);
        Ok(())
    }

    /// `plain` is a file that has just its content.
    #[cfg_attr(
        not(any(feature = "members", feature = "parquet")),
        expect(unused_variables)
    )]
    fn read(self, plain: Option<&Path>, sink: &mut Sink) -> Result<()> {
        let Self { name, content, .. } = self;
        let options = &*self.reading.options;
        let splitter: &mut dyn Splitter = match self.verdict.splitting {
            Splitting::WholeFile => &mut plain::WholeFile::default(),
            Splitting::Lines => &mut plain::Lines,
            Splitting::JsonRecords => {
                &mut json::JsonRecords::new(options, detect::has_json_extension(name))
            }
            Splitting::Sequences => &mut fasta::Sequences::new(sink.workspace()),
            Splitting::Csv => &mut csv::Rows::new(options),
            Splitting::TokenArray(width) => &mut TokenArray::new(width, self.bounds, options),
            Splitting::TreeFile => &mut trees::TreeFile::new(options),
            Splitting::TreeLines => &mut trees::TreeLines::new(options),
            #[cfg(feature = "parquet")]
            Splitting::Parquet => return table::parquet::read(name, content, plain, options, sink),
            #[cfg(feature = "parquet")]
            Splitting::Arrow => return table::ipc::read(name, content, plain, options, sink),
            #[cfg(not(feature = "parquet"))]
            Splitting::Parquet | Splitting::Arrow => return lacking("parquet", name, sink),
            #[cfg(feature = "members")]
            Splitting::Members(bundle) => {
                return super::members::read(bundle, name, content, plain, self.reading, sink);
            }
            #[cfg(not(feature = "members"))]
            Splitting::Members(_) => return lacking("members", name, sink),
        };
        split(splitter, name, content, sink)
    }
}

#[cfg(not(all(feature = "members", feature = "parquet")))]
fn lacking(feature: &str, name: &[u8], sink: &mut Sink) -> Result<()> {
    let cause =
        format!("sufdex was built without its Cargo feature `{feature}`, which reads this file");
    sink.refuse(crate::Error::input(name, cause))
}
