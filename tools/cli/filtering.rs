//! The arguments that choose documents by their fields, and say in which order they come.

use std::hash::{BuildHasher, RandomState};
use std::num::NonZeroU64;

use sufdex::{Answer, Cursor, Filter, Index, Info, Snapshot, Sort};

use crate::failure::Result;
use crate::output::{self, counted};

pub const HEADING: &str = "Fields";

#[derive(Clone, Default, clap::Args)]
pub struct Filtering {
    /// Keep the documents whose field compares so, by = != < <= > or >=. Several must all hold
    #[arg(long = "where", value_name = "'NAME OP VALUE'", help_heading = HEADING)]
    pub conditions: Vec<String>,
}

impl Filtering {
    pub fn filter(&self) -> Filter {
        self.conditions
            .iter()
            .fold(Filter::new(), Filter::condition)
    }

    /// The fields that the conditions are about.
    pub fn fields(&self) -> impl Iterator<Item = &str> {
        self.conditions
            .iter()
            .filter_map(|it| it.split(['=', '<', '>', '!']).next())
            .map(str::trim)
    }

    /// The documents that it keeps.
    pub fn apply(&self, index: &Index) -> Result<Answer<Snapshot>> {
        let chosen = index.snapshot().filter(&self.filter())?;
        warn_if_unfilled(index, self.fields());
        Ok(chosen)
    }
}

pub fn warn_if_unfilled<'a>(index: &Index, fields: impl IntoIterator<Item = &'a str>) {
    let mut fields = fields.into_iter().peekable();
    if fields.peek().is_some()
        && let Some(doubt) = doubt_about(&index.info(), fields)
    {
        output::warn(&doubt);
    }
}

/// Why a query that uses these fields may miss documents.
pub fn doubt_about<'a>(info: &Info, fields: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let mut fields = fields
        .into_iter()
        .filter_map(|name| info.fields.iter().find(|it| it.name == name));
    fields.find_map(|field| match field.unfilled_documents {
        0 if field.kind.is_none() && info.documents > 0 => Some(format!("no document has a value for the field {:?}", field.name)),
        0 => None,
        count => Some(format!("the field {:?} has no values for the {} from before it was named; compact fills them in", field.name, counted(count, "document"))),
    })
}

#[derive(Default, PartialEq, clap::Args)]
pub struct Sorting {
    /// Give the documents by this field, from its least value up
    #[arg(long, value_name = "NAME", conflicts_with_all = ["sortr", "reverse"], help_heading = HEADING)]
    pub sort: Option<String>,

    /// Give the documents by this field, from its greatest value down
    #[arg(long, value_name = "NAME", conflicts_with = "reverse", help_heading = HEADING)]
    pub sortr: Option<String>,

    /// Give the documents from the last that was added to the first
    #[arg(long, help_heading = HEADING)]
    pub reverse: bool,

    /// Stop after N results. With --json, the summary then has a cursor as `next`
    #[arg(long, value_name = "N", help_heading = HEADING)]
    pub limit: Option<NonZeroU64>,

    /// Go on from the cursor of an earlier run of the same query
    #[arg(long, value_name = "CURSOR", help_heading = HEADING)]
    pub after: Option<Cursor>,
}

impl Sorting {
    pub fn field(&self) -> Option<&str> {
        self.sort.as_deref().or(self.sortr.as_deref())
    }

    pub fn sort(&self) -> Sort {
        let sort = Sort::new().reverse(self.reverse || self.sortr.is_some());
        let sort = self.field().into_iter().fold(sort, Sort::by);
        self.after.iter().cloned().fold(sort, Sort::after)
    }

    pub fn limit(&self) -> u64 {
        self.limit.map_or(u64::MAX, u64::from)
    }
}

/// For a sample whose seed is not given.
pub fn any_seed() -> u64 {
    RandomState::new().hash_one(0)
}
