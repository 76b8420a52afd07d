//! Which constraints a scan takes from SQLite, and what it will cost.

use std::cmp::Ordering;
use std::ops::RangeInclusive;
use std::rc::Rc;

use sufdex::Search;

use super::{Operator, Pattern, Patterns};
use crate::error::{Error, Result};
use crate::sqlite::Value;
use crate::store::{LivePart, Part, Store};

/// A constraint whose value is not known yet is taken to keep one row in so many.
const UNKNOWN_PATTERN: f64 = 100.0;
const UNKNOWN_BOUND: f64 = 4.0;
/// SQLite's unit of cost is about the time of reading one row.
const COST_OF_A_LOOKUP: f64 = 20.0;
const WEIGHT_OF_A_PENDING_ROW: f64 = 200.0;

/// Rowids that compare so with a value, and perhaps the equal one.
#[derive(Clone, Copy, PartialEq)]
pub struct Bound(pub Ordering, pub bool);

#[derive(Clone, Copy, PartialEq)]
pub enum Constraint {
    Rowid(Bound),
    /// On a column, or on any indexed one.
    Text(Operator, Option<usize>),
}

const NAMES: [(&str, Constraint); 9] = [
    ("=", Constraint::Rowid(Bound(Ordering::Equal, true))),
    ("<", Constraint::Rowid(Bound(Ordering::Less, false))),
    ("<=", Constraint::Rowid(Bound(Ordering::Less, true))),
    (">", Constraint::Rowid(Bound(Ordering::Greater, false))),
    (">=", Constraint::Rowid(Bound(Ordering::Greater, true))),
    ("LIKE", Constraint::Text(Operator::Like, None)),
    ("GLOB", Constraint::Text(Operator::Glob, None)),
    ("REGEXP", Constraint::Text(Operator::Regexp, None)),
    ("MATCH", Constraint::Text(Operator::Match, None)),
];

#[derive(Default)]
pub struct Plan {
    pub constraints: Vec<Constraint>,
    pub descends: bool,
}

impl Plan {
    /// As `EXPLAIN QUERY PLAN` shows it: `LIKE:1 >=`, with the numbers of columns.
    pub fn encode(&self) -> String {
        let name = |wanted| NAMES.iter().find(|it| it.1 == wanted).map_or("", |it| it.0);
        let each = self.constraints.iter().map(|&it| match it {
            Constraint::Text(operator, Some(column)) => {
                format!("{}:{column}", name(Constraint::Text(operator, None)))
            }
            other => name(other).into(),
        });
        Vec::from_iter(each).join(" ")
    }

    pub fn decode(text: &str, descends: bool) -> Result<Self> {
        let constraint = |word: &str| {
            let (name, column) = word.split_once(':').unwrap_or((word, ""));
            Some(match NAMES.iter().find(|it| it.0 == name)?.1 {
                Constraint::Text(operator, _) => Constraint::Text(operator, column.parse().ok()),
                rowid => rowid,
            })
        };
        let constraints = text
            .split_whitespace()
            .map(constraint)
            .collect::<Option<_>>();
        Ok(Self {
            constraints: constraints.ok_or_else(|| Error::invalid("the plan is malformed"))?,
            descends,
        })
    }

    /// How many rows it gives, and at what cost. `values` are those of the constraints, where they are known.
    pub fn estimate(
        &self,
        store: &Store,
        patterns: &Patterns,
        values: &[Option<Value>],
    ) -> Result<(f64, f64)> {
        // While this runs, no other connection's commit changes what is read.
        let mut config = store.shadow.query("SELECT pending FROM $config", &[])?;
        config.step()?;
        let pending = config.integer(0)?.max(0) as f64 / WEIGHT_OF_A_PENDING_ROW;
        let parts = store.parts()?;
        let all = pending + parts.iter().map(|it| f64::from(it.rows())).sum::<f64>();
        let (mut rows, mut share, mut lookups) = (all, 1.0, 0.0);
        for (&constraint, value) in self.constraints.iter().zip(values) {
            match (constraint, value) {
                (Constraint::Rowid(Bound(Ordering::Equal, _)), _) => return Ok((1.0, 1.0)),
                (Constraint::Rowid(_), _) => share /= UNKNOWN_BOUND,
                (Constraint::Text(..), None) => rows = rows.min(all / UNKNOWN_PATTERN),
                (Constraint::Text(operator, column), Some(value)) => {
                    let term = Term::new(store, patterns, operator, column, value.clone())?;
                    let found = term.map_or(Ok(0), |it| it.estimate(&parts))?;
                    rows = rows.min(found as f64 + pending / UNKNOWN_PATTERN);
                }
            }
            lookups += parts.len() as f64;
        }
        // An empty table will have rows, and then each constraint helps.
        let spare = 1000.0 / (1 + self.constraints.len()).pow(2) as f64;
        let cost = (rows + pending) * share + (COST_OF_A_LOOKUP * lookups).min(all / 2.0) + spare;
        Ok(((rows * share).max(1.0), cost))
    }
}

/// A pattern that one of some columns must have.
pub struct Term {
    pub operator: Operator,
    pub pattern: Rc<Pattern>,
    pub columns: Vec<usize>,
}

/// For each column of a term, its number among the indexed ones, with each search that finds its candidates.
pub type Searches<'a> = Vec<(usize, &'a Search)>;

impl Term {
    /// `None` if no row has it.
    fn new(
        store: &Store,
        patterns: &Patterns,
        operator: Operator,
        column: Option<usize>,
        value: Value,
    ) -> Result<Option<Self>> {
        let definition = &store.shadow.definition;
        let value = match value {
            Value::Null => return Ok(None),
            Value::Text(_) | Value::Blob(_) => value,
            number => Value::Text(store.shadow.text_of(&number)?.unwrap_or_default().into()),
        };
        Ok(Some(Self {
            operator,
            pattern: patterns.get(operator, definition.folding, value)?,
            columns: column.map_or_else(|| definition.indexed.clone(), |it| vec![it]),
        }))
    }

    /// The rarest searches, and at most how many rows they find. `None` if the index cannot help. The number is
    /// only worked out if it `is_wanted`, or to choose.
    pub fn rarest_in(&self, part: &Part, is_wanted: bool) -> Result<Option<(u64, Searches<'_>)>> {
        let (mut rows, mut searches) = (0, Vec::new());
        for file in self.columns.iter().filter_map(|&it| part.file_of(it)) {
            let choices = self
                .pattern
                .searches(|| part.description.files[file].has_only_utf8);
            if self.operator.is_exact() && !choices.is_empty() {
                for search in choices {
                    if is_wanted {
                        rows += part.segment(file)?.estimate(search)?.value;
                    }
                    searches.push((file, search));
                }
                continue;
            }
            let mut rarest = choices
                .first()
                .map(|it| (u64::from(part.description.rows), it));
            for search in choices.iter().filter(|_| is_wanted || choices.len() > 1) {
                let found = part.segment(file)?.estimate(search)?.value;
                rarest = rarest.filter(|it| it.0 <= found).or(Some((found, search)));
            }
            let Some((found, search)) = rarest else {
                return Ok(None);
            };
            rows += found;
            searches.push((file, search));
        }
        Ok(Some((rows, searches)))
    }

    fn estimate(&self, parts: &[LivePart]) -> Result<u64> {
        let each = |live: &LivePart| {
            Ok(self
                .rarest_in(&live.part, true)?
                .map_or(u64::MAX, |it| it.0)
                .min(live.rows().into()))
        };
        parts.iter().map(each).sum()
    }
}

/// A plan with its values.
pub struct Query {
    pub terms: Vec<Term>,
    /// `None` if no row can match.
    pub rowids: Option<RangeInclusive<i64>>,
    pub descends: bool,
}

impl Query {
    pub fn all(descends: bool) -> Self {
        Self {
            terms: Vec::new(),
            rowids: Some(i64::MIN..=i64::MAX),
            descends,
        }
    }

    pub fn new(
        store: &Store,
        patterns: &Patterns,
        plan: &Plan,
        values: Vec<Value>,
    ) -> Result<Self> {
        let mut query = Self::all(plan.descends);
        for (&constraint, value) in plan.constraints.iter().zip(values) {
            match constraint {
                Constraint::Rowid(bound) => query.bound(bound, &value),
                Constraint::Text(operator, column) => {
                    match Term::new(store, patterns, operator, column, value)? {
                        Some(term) => query.terms.push(term),
                        None => query.rowids = None,
                    }
                }
            }
        }
        Ok(query)
    }

    /// SQLite checks each bound again, so one that is no integer may let in more.
    pub fn bound(&mut self, Bound(side, takes_equal): Bound, value: &Value) {
        let (low, high) = match *value {
            Value::Integer(it) if takes_equal => (Some(it), Some(it)),
            Value::Integer(it) => (it.checked_add(1), it.checked_sub(1)),
            Value::Real(it) => (Some(it.floor() as i64), Some(it.ceil() as i64)),
            Value::Text(_) | Value::Blob(_) => return,
            Value::Null => (None, None),
        };
        self.rowids = self.rowids.take().and_then(|it| {
            let (start, end) = it.into_inner();
            let start = if side.is_ge() { start.max(low?) } else { start };
            let end = if side.is_le() { end.min(high?) } else { end };
            (start <= end).then_some(start..=end)
        });
    }
}
