//! Finding the fields that the options name among a table's columns.

use arrow_schema::{DataType, Fields, Schema};

use crate::input::InputOptions;

const MOST_SHOWN: usize = 30;

/// The number of a column, then that of a field within it, and so on.
pub type Route = Vec<usize>;

pub struct Columns<'a> {
    pub text: Route,
    pub id: Option<(&'a str, Route)>,
    pub keeps_any: bool,
    /// Those that the table has.
    pub kept: Vec<(&'a str, Route)>,
    /// If all are kept, the one to leave out. An empty route is none.
    pub all_but: Option<Route>,
}

impl<'a> Columns<'a> {
    pub fn choose(
        schema: &Schema,
        options: &'a InputOptions,
        wants_ids: bool,
    ) -> Result<Self, String> {
        let fields = schema.fields();
        let needed =
            |field: &str, kinds: &str, suits: fn(&DataType) -> bool| match find(fields, field) {
                Some((route, kind)) if suits(stored(kind)) => Ok(route),
                Some((_, kind)) => Err(format!("the column {field:?} holds {kind}, not {kinds}")),
                None => Err(format!(
                    "the table has no column {field:?}, {}",
                    others(fields)
                )),
            };
        let text_field = options.text_field_name();
        let text = match wants_ids {
            true => needed(text_field, "lists of token ids", |it| {
                has_ids(it) || it.is_null()
            })?,
            false => needed(text_field, "strings", |it| has_bytes(it) || it.is_null())?,
        };
        let id = options.id_field.as_deref().map(|field| {
            let route = needed(field, "strings or numbers", |it| {
                has_bytes(it) || it.is_numeric()
            });
            route.map(|route| (field, route))
        });
        let kept = options.kept_fields.iter().map(String::as_str);
        let keeps_text = options.kept_fields.iter().any(|it| it == text_field);
        Ok(Self {
            id: id.transpose()?,
            keeps_any: !options.kept_fields.is_empty(),
            kept: kept
                .filter_map(|it| Some((it, find(fields, it)?.0)))
                .collect(),
            all_but: (options.keeps_all()).then(|| {
                if keeps_text {
                    Route::new()
                } else {
                    text.clone()
                }
            }),
            text,
        })
    }

    /// For each field that is read, the names along its route. `None` if all are read.
    pub fn paths<'s>(&self, schema: &'s Schema) -> Option<Vec<Vec<&'s str>>> {
        let names = |route: &Route| {
            let mut fields = schema.fields();
            let step = |&number: &usize| {
                let field = &fields[number];
                if let DataType::Struct(inner) = field.data_type() {
                    fields = inner;
                }
                field.name().as_str()
            };
            route.iter().map(step).collect()
        };
        let others = self.id.iter().chain(&self.kept).map(|it| &it.1);
        (self.all_but.is_none()).then(|| others.chain([&self.text]).map(names).collect())
    }
}

/// A name that has a dot in it wins over a field within another.
fn find<'f>(fields: &'f Fields, path: &str) -> Option<(Route, &'f DataType)> {
    let found = fields.iter().enumerate().filter_map(|(number, field)| {
        let (route, kind) = match (path.strip_prefix(field.name())?, field.data_type()) {
            ("", kind) => (Route::new(), kind),
            (rest, DataType::Struct(inner)) => find(inner, rest.strip_prefix('.')?)?,
            _ => return None,
        };
        Some(([vec![number], route].concat(), kind))
    });
    found.min_by_key(|(route, _)| route.len())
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
