//! From the constraints of a query to its rows.

mod cursor;
mod pattern;
mod plan;
mod stream;
mod wildcards;

pub use cursor::Cursor;
pub use pattern::{Operator, Pattern, Patterns, Tagged};
pub use plan::{Bound, Constraint, Plan, Query};
