//! The arguments that say which spans of a text are wanted, and a span's record with its sources.

use sufdex::{Hit, IoCounts, OverlapOptions, Span, TokenWidth};

use crate::excerpt::Around;
use crate::output::json::Record;

#[derive(clap::Args)]
pub struct Attribution {
    /// The least length of a span, in bytes or tokens. The larger it is, the more is skipped
    #[arg(long, value_name = "N", default_value = "50")]
    pub min: usize,

    /// Leave out the spans that occur more than N times
    #[arg(long, value_name = "N")]
    pub max_count: Option<u64>,

    /// Name every document that holds a span, not just the first 10
    #[arg(long)]
    pub all_sources: bool,

    /// Start and end spans only between characters of UTF-8
    #[arg(long)]
    pub characters: bool,

    /// Find each span's reverse complement too, for DNA or RNA
    #[arg(long)]
    pub both_strands: bool,

    /// Add the metadata of each source to its JSON
    #[arg(long, requires = "structured")]
    pub meta: bool,

    #[arg(skip)]
    pub meta_text: bool,

    /// Add N bytes or tokens from before and after each source to its JSON
    #[arg(long, value_name = "N", requires = "structured")]
    pub around: Option<u64>,
}

impl Attribution {
    pub fn options(&self) -> OverlapOptions {
        OverlapOptions::new(self.min)
            .max_count(self.max_count.unwrap_or(u64::MAX))
            .characters(self.characters)
            .both_strands(self.both_strands)
            .all_sources(self.all_sources)
    }

    /// For a span of the text of this `name`. `io` gets the pages that its sources take.
    pub fn to_json(
        &self,
        name: &[u8],
        span: &Span,
        tokens: Option<TokenWidth>,
        io: &mut IoCounts,
    ) -> sufdex::Result<Record> {
        let source = |hit: &Hit| {
            let record = Record::default()
                .with_hit(hit)
                .with_meta(&hit.document, self.meta, io)?
                .with_meta_text(&hit.document, self.meta_text, io)?;
            let Some(len) = self.around else {
                return Ok(record);
            };
            let around = Around {
                len,
                wants_characters: self.characters,
                tokens,
            };
            around.add_sides(record, hit, io)
        };
        let sources: Vec<_> = span
            .sources
            .iter()
            .map(source)
            .collect::<sufdex::Result<_>>()?;
        Ok(Record::of_type("span")
            .with("start", span.start)
            .with("end", span.end)
            .with("count", span.count)
            .with_bytes("name", name)
            .with_records("sources", &sources)
            .with("more_sources", span.may_have_more_sources))
    }
}
