//! The JSON of each kind of result, for the commands and the server alike.

use serde_json::Value;
use sufdex::tree::Node;
use sufdex::{
    Explanation, FieldInfo, FieldValue, Folding, Hit, Info, Layout, Line, NextSymbols, PageVisit,
};

use super::json::Record;
use crate::patterns::Pattern;

pub fn hit(hit: &Hit) -> Record {
    Record::of_type("hit").with_hit(hit)
}

pub fn line(line: &Line) -> Record {
    Record::of_type(line.hit_offset.map_or("context", |_| "hit"))
        .with_bytes("name", line.document.name())
        .with("offset", line.hit_offset.unwrap_or(line.offset))
        .with_extent(line.hit_end.unwrap_or(line.end), line.hit_errors)
        .with("line", line.number)
        .with_bytes("text", &line.text)
}

pub fn node(node: &Node, term: Option<String>) -> Record {
    let record = Record::of_type("hit")
        .with_bytes("name", node.document.name())
        .with("line", node.line);
    term.into_iter()
        .fold(record, |record, term| record.with("term", term))
}

pub fn next(prefix: &Pattern, next: &NextSymbols) -> Record {
    let add = |all: Record, (symbol, &count): (&u32, &u64)| all.with(&symbol.to_string(), count);
    let key = match prefix {
        Pattern::Bytes(_) => "bytes",
        Pattern::Tokens(_) => "tokens",
    };
    Record::of_type("next")
        .with_record(key, next.counts.iter().fold(Record::default(), add))
        .with("ends", next.ends)
        .with("count", next.total())
        .with("used", next.used)
        .with_symbols("prefix", prefix)
}

/// What a count has for one value of a field.
pub fn group(value: Option<&FieldValue>, count: u64) -> Record {
    let value = match value {
        None => Value::Null,
        Some(&FieldValue::Integer(integer)) => integer.into(),
        Some(&FieldValue::Float(float)) => float.into(),
        Some(other) => other.to_string().into(),
    };
    Record::of_type("group")
        .with("value", value)
        .with("count", count)
}

fn field(field: &FieldInfo) -> Record {
    Record::default()
        .with("name", &field.name[..])
        .with("type", field.kind.map(|it| it.name()))
        .with("unfilled_documents", field.unfilled_documents)
        .with("wrong_values", field.wrong_values)
}

pub fn plan(step: &str) -> Record {
    Record::of_type("plan").with("text", step)
}

pub fn page(visit: &PageVisit) -> Record {
    Record::of_type("page")
        .with("file", file_name(visit))
        .with("page", visit.page)
        .with("kind", visit.kind.name())
        .with("source", visit.source.name())
        .with("round", visit.round)
        .with("reason", visit.reason.as_str())
}

/// Says in the summary of an explanation whether its list of pages is cut short.
pub fn with_unlisted(summary: Record, explanation: &Explanation) -> Record {
    let unlisted = explanation.unlisted_visits();
    summary
        .with("truncated", unlisted > 0)
        .with("unlisted_pages", unlisted)
}

pub fn file_name(visit: &PageVisit) -> String {
    let name = visit.file.file_name().unwrap_or_default();
    name.display().to_string()
}

pub fn info(info: &Info) -> Record {
    let mut sections = Record::default();
    for section in &info.sections {
        let record = Record::default()
            .with("pages", section.pages)
            .with("disk_bytes", section.disk_bytes)
            .with("used_bytes", section.used_bytes)
            .with("fill", section.fill());
        sections = sections.with_record(section.name, record);
    }
    Record::default()
        .with("format_version", info.format_version)
        .with("documents", info.documents)
        .with("text_bytes", info.text_bytes)
        .with("sequences", info.sequences)
        .with("removed_documents", info.removed_documents)
        .with("removed_text_bytes", info.removed_text_bytes)
        .with("fresh_documents", info.fresh_documents)
        .with("fresh_text_bytes", info.fresh_text_bytes)
        .with("log_bytes", info.log_bytes)
        .with("fresh_limit", info.fresh_limit)
        .with("segment_bytes", info.segment_bytes)
        .with("merge_policy", info.merge_policy.to_string())
        .with("segments", info.segments)
        .with("trees", info.trees)
        .with("word_starts", info.word_starts)
        .with("tokens", info.tokens.map(|it| it.name()))
        .with(
            "fold",
            (info.folding != Folding::NONE).then(|| info.folding.to_string()),
        )
        .with_records("fields", &Vec::from_iter(info.fields.iter().map(field)))
        .with("layout", info.layout.to_string())
        .with("leaf_pages", info.layout.leaf_pages())
        .with("compress_text", info.compress_text)
        .with(
            "segment_layouts",
            Vec::from_iter(info.segment_layouts.iter().map(Layout::to_string)),
        )
        .with("page_size", info.page_size)
        .with("page_depth", info.page_depth)
        .with("disk_bytes", info.disk_bytes)
        .with("pinned_bytes", info.pinned_bytes)
        .with("resident_bytes", info.resident_bytes)
        .with_record("sections", sections)
}
