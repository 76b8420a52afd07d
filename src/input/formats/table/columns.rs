//! Finding the fields that the options name among a table's columns.

use std::ops::Range;

use arrow_schema::{DataType, Fields, Schema};

use crate::input::InputOptions;

const MOST_SHOWN: usize = 30;

/// The number of a column, then that of a field within it, and so on. Lists take no step.
pub type Route = Vec<usize>;

pub struct Columns<'a> {
    pub texts: Vec<Route>,
    pub id: Option<(&'a str, Route)>,
    pub keeps_any: bool,
    /// Those that the table has.
    pub kept: Vec<(&'a str, Route)>,
    /// If all are kept, those to leave out.
    pub all_but: Option<Vec<Route>>,
}

impl<'a> Columns<'a> {
    pub fn choose(
        schema: &Schema,
        options: &'a InputOptions,
        wants_ids: bool,
    ) -> Result<Self, String> {
        let fields = schema.fields();
        let needed = |field: &str, goes_through_lists| {
            let lack = || format!("the table has no column {field:?}, {}", others(fields));
            find(fields, field, goes_through_lists).ok_or_else(lack)
        };
        let misfit = |field: &str, kind: &DataType, kinds: &str| {
            format!("the column {field:?} holds {kind}, not {kinds}")
        };
        let text = |field: &str| {
            let (route, kind) = needed(field, true)?;
            let values = if options.names_text() {
                innermost(kind)
            } else {
                stored(kind)
            };
            match values {
                _ if stored(kind).is_null() => Ok(route),
                _ if wants_ids && has_ids(stored(kind)) => Ok(route),
                _ if wants_ids => Err(misfit(field, kind, "lists of token ids")),
                _ if has_bytes(values) || values.is_null() => Ok(route),
                // The parts of a message, of which pictures have no text.
                DataType::Struct(parts) if element(kind).is_some() => match parts.find("text") {
                    Some((number, it)) if has_bytes(stored(it.data_type())) => {
                        Ok([route, vec![number]].concat())
                    }
                    _ => Err(misfit(
                        field,
                        kind,
                        "strings; name the field within it, after a dot",
                    )),
                },
                _ => Err(misfit(field, kind, "strings")),
            }
        };
        let names = options.text_field_names();
        let texts: Vec<Route> = names.iter().map(|it| text(it)).collect::<Result<_, _>>()?;
        let id = options
            .id_field
            .as_deref()
            .map(|field| match needed(field, false)? {
                (route, kind) if has_bytes(stored(kind)) || stored(kind).is_numeric() => {
                    Ok((field, route))
                }
                (_, kind) => Err(misfit(field, kind, "strings or numbers")),
            });
        let kept = options.kept_fields.iter().map(String::as_str);
        let left_out = names.iter().zip(&texts).filter(|it| !options.keeps(it.0));
        Ok(Self {
            id: id.transpose()?,
            keeps_any: !options.kept_fields.is_empty(),
            kept: kept
                .filter_map(|it| Some((it, find(fields, it, false)?.0)))
                .collect(),
            all_but: options
                .keeps_all()
                .then(|| left_out.map(|it| it.1.clone()).collect()),
            texts,
        })
    }

    /// For each field that is read, the numbers of its leaves, which Parquet stores as its columns.
    /// `None` if all are read.
    pub fn leaves(&self, schema: &Schema) -> Option<Vec<Range<usize>>> {
        let whole = &DataType::Struct(schema.fields().clone());
        let of_route = |route: &Route| {
            let (mut kind, mut first) = (whole, 0);
            for &number in route {
                if let DataType::Struct(fields) = innermost(kind) {
                    first += fields[..number]
                        .iter()
                        .map(|it| leaf_count(it.data_type()))
                        .sum::<usize>();
                    kind = fields[number].data_type();
                }
            }
            first..first + leaf_count(kind)
        };
        let others = self.id.iter().chain(&self.kept).map(|it| &it.1);
        (self.all_but.is_none()).then(|| others.chain(&self.texts).map(of_route).collect())
    }
}

fn leaf_count(kind: &DataType) -> usize {
    match innermost(kind) {
        DataType::Struct(fields) => fields.iter().map(|it| leaf_count(it.data_type())).sum(),
        DataType::Map(entries, _) => leaf_count(entries.data_type()),
        _ => 1,
    }
}

/// A name that has a dot in it wins over a field within another.
fn find<'f>(
    fields: &'f Fields,
    path: &str,
    goes_through_lists: bool,
) -> Option<(Route, &'f DataType)> {
    let found = fields.iter().enumerate().filter_map(|(number, field)| {
        let kind = field.data_type();
        let within = if goes_through_lists {
            innermost(kind)
        } else {
            kind
        };
        let (route, kind) = match (path.strip_prefix(field.name())?, within) {
            ("", _) => (Route::new(), kind),
            (rest, DataType::Struct(inner)) => {
                find(inner, rest.strip_prefix('.')?, goes_through_lists)?
            }
            _ => return None,
        };
        Some(([vec![number], route].concat(), kind))
    });
    found.min_by_key(|(route, _)| route.len())
}

/// `None` unless it is a list.
fn element(kind: &DataType) -> Option<&DataType> {
    use DataType::*;
    match stored(kind) {
        List(it) | LargeList(it) | ListView(it) | LargeListView(it) | FixedSizeList(it, _) => {
            Some(it.data_type())
        }
        _ => None,
    }
}

/// What is within any lists.
fn innermost(kind: &DataType) -> &DataType {
    element(kind).map_or(stored(kind), innermost)
}

/// The type of the values, however they are encoded.
fn stored(kind: &DataType) -> &DataType {
    match kind {
        DataType::Dictionary(_, values) => stored(values),
        DataType::RunEndEncoded(_, values) => stored(values.data_type()),
        _ => kind,
    }
}

fn has_bytes(kind: &DataType) -> bool {
    use DataType::*;
    matches!(
        kind,
        Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView | FixedSizeBinary(_)
    )
}

fn has_ids(kind: &DataType) -> bool {
    use DataType::*;
    matches!(kind, List(it) | LargeList(it) | FixedSizeList(it, _) if it.data_type().is_integer() || it.data_type().is_null())
}

fn others(fields: &Fields) -> String {
    let shown = fields
        .iter()
        .take(MOST_SHOWN)
        .map(|it| format!("{:?}", it.name()));
    match Vec::from_iter(shown).join(", ") {
        names if names.is_empty() => "nor any other".into(),
        names if fields.len() > MOST_SHOWN => format!("only {names}, ..."),
        names => format!("only {names}"),
    }
}
