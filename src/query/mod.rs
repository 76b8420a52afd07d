//! The questions that an index answers.

mod answer;
mod answers;
mod count;
mod document;
#[cfg(feature = "input")]
mod document_reader;
mod explain;
mod filter;
mod groups;
mod hits;
mod info;
mod literals;
mod locate;
mod many;
mod near;
mod near_hits;
mod next;
mod order;
mod overlap;
mod positions;
mod repeats;
mod results;
mod sample;
mod search;
mod snapshot;
mod sought;
mod span_cache;
mod strands;
#[cfg(test)]
mod tests;
mod tiers;

pub use answer::Answer;
pub use document::Document;
pub use explain::{Explanation, QueryKind};
pub use filter::{Comparison, Filter};
pub use hits::Hit;
pub use info::{FieldInfo, Info, SectionInfo};
pub use locate::LocateOptions;
pub(crate) use many::{count_in_rounds, map_in_rounds};
pub use next::{NextBytes, NextSymbols, Probability};
pub use order::{Cursor, Sort};
pub use overlap::{OverlapOptions, Span};
pub use repeats::{Repeat, RepeatOptions};
pub use results::Results;
pub(crate) use search::Numbers;
pub use search::{Line, Search, SearchOptions};
pub use snapshot::Snapshot;
pub use strands::Strand;
#[cfg(feature = "input")]
pub(crate) use {
    count::count, document::MetadataReader, document_reader::DocumentReader, hits::Hits,
    positions::Order, results::Producer, snapshot::checked, sought::Sought,
};
