//! One value of a column, as bytes or as JSON.

use std::borrow::Cow;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::temporal_conversions::{as_date, as_datetime, as_time};
use arrow_array::types::*;
use arrow_array::{
    Array, ArrowPrimitiveType, StructArray, downcast_integer_array, downcast_temporal_array,
};
use arrow_schema::{DataType, Field, IntervalUnit};

use super::meaning::{Meaning, interval};
use crate::TokenWidth;
use crate::label::MAX_METADATA_BYTES;
use crate::parse::{JsonText, Parsed};

/// A value that is not null.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    array: &'a dyn Array,
    row: usize,
    /// That of its column, which may say what its bytes mean.
    field: Option<&'a Field>,
}

impl<'a> Cell<'a> {
    pub fn rows_of(array: &'a StructArray) -> impl Iterator<Item = Self> {
        (0..array.len()).map(move |row| Self {
            array,
            row,
            field: None,
        })
    }

    /// Looks through dictionaries, runs and unions. `None` for a null.
    fn of(array: &'a dyn Array, row: usize) -> Option<Self> {
        fn in_runs<R: RunEndIndexType>(array: &dyn Array, row: usize) -> Option<Cell<'_>> {
            let runs = array.as_run_opt::<R>()?;
            Cell::of(runs.values(), runs.get_physical_index(row))
        }
        match array.data_type() {
            _ if row >= array.len() || array.is_null(row) => None,
            DataType::Null => None,
            DataType::Dictionary(..) => {
                let dictionary = array.as_any_dictionary();
                let keys = dictionary.keys();
                let key =
                    downcast_integer_array!(keys => keys.value(row) as usize, _ => return None);
                Self::of(dictionary.values(), key)
            }
            DataType::RunEndEncoded(..) => in_runs::<Int32Type>(array, row)
                .or_else(|| in_runs::<Int64Type>(array, row))
                .or_else(|| in_runs::<Int16Type>(array, row)),
            DataType::Union(..) => {
                let union = array.as_union();
                Self::of(union.child(union.type_id(row)), union.value_offset(row))
            }
            _ => Some(Self {
                array,
                row,
                field: None,
            }),
        }
    }

    fn in_column(array: &'a dyn Array, row: usize, field: &'a Field) -> Option<Self> {
        let field = Some(field);
        Self::of(array, row).map(|cell| Self { field, ..cell })
    }

    /// The field at this route within it.
    pub fn at(self, route: &[usize]) -> Option<Self> {
        route.iter().try_fold(self, |cell, &number| {
            let parent = cell.array.as_struct_opt()?;
            Self::in_column(
                parent.columns().get(number)?,
                cell.row,
                parent.fields().get(number)?,
            )
        })
    }

    /// Visits all values at a route that may go through lists. A list at its end is one value, unless
    /// `opens_last`.
    pub fn for_each_at(
        self,
        route: &[usize],
        opens_last: bool,
        visit: &mut dyn FnMut(Self) -> Parsed<()>,
    ) -> Parsed<()> {
        match (
            self.elements().filter(|_| opens_last || !route.is_empty()),
            route,
        ) {
            (Some((values, own, field)), _) => own
                .filter_map(|element| Self::in_column(values, element, field))
                .try_for_each(|it| it.for_each_at(route, opens_last, visit)),
            (None, [first, rest @ ..]) => self
                .at(&[*first])
                .map_or(Ok(()), |it| it.for_each_at(rest, opens_last, visit)),
            (None, []) => visit(self),
        }
    }

    /// `None` unless it is a string or binary.
    pub fn bytes(self) -> Option<&'a [u8]> {
        let Self { array, row, .. } = self;
        Some(match array.data_type() {
            DataType::Utf8 => array.as_string::<i32>().value(row).as_bytes(),
            DataType::LargeUtf8 => array.as_string::<i64>().value(row).as_bytes(),
            DataType::Utf8View => array.as_string_view().value(row).as_bytes(),
            DataType::Binary => array.as_binary::<i32>().value(row),
            DataType::LargeBinary => array.as_binary::<i64>().value(row),
            DataType::BinaryView => array.as_binary_view().value(row),
            DataType::FixedSizeBinary(_) => array.as_fixed_size_binary().value(row),
            _ => return None,
        })
    }

    /// Appends the ids of a list of integers as they are stored, or else says why not.
    pub fn push_ids(self, width: TokenWidth, out: &mut Vec<u8>) -> Result<(), String> {
        let list = match self.array.data_type() {
            DataType::List(_) => self.array.as_list::<i32>().value(self.row),
            DataType::LargeList(_) => self.array.as_list::<i64>().value(self.row),
            _ => self.array.as_fixed_size_list().value(self.row),
        };
        let (list, null) = (&*list, |number| {
            format!("the value at offset {number} is null")
        });
        downcast_integer_array!(
            list => list.iter().zip(0..).try_for_each(|(id, number)| {
                width.push(id.ok_or_else(|| null(number))?.into(), number, out)
            }),
            _ => list.is_empty().then_some(()).ok_or_else(|| null(0))
        )
    }

    /// Text as it is, other bytes in hexadecimal, and anything else as JSON, made in `scratch`.
    pub fn as_name<'s>(self, scratch: &'s mut JsonText) -> Cow<'s, [u8]>
    where
        'a: 's,
    {
        match self.bytes() {
            Some(bytes) => {
                let meaning = self.field.and_then(Meaning::of);
                if let Some(spelling) = meaning.and_then(|it| it.spelling_of(bytes)) {
                    return spelling.into_bytes().into();
                }
                if meaning == Some(Meaning::Text)
                    || meaning.is_none() && str::from_utf8(bytes).is_ok()
                {
                    return bytes.into();
                }
                // More than this is too long for a name and for metadata anyway.
                let bytes = bytes.iter().take(MAX_METADATA_BYTES);
                bytes
                    .flat_map(|it| format!("{it:02x}").into_bytes())
                    .collect()
            }
            None => {
                scratch.restart(true);
                write(Some(self), scratch);
                scratch.bytes.as_slice().into()
            }
        }
    }

    /// Writes a struct as an object, without the fields at the routes `left_out`.
    pub fn write_members(self, left_out: &[&[usize]], json: &mut JsonText) {
        json.push(b"{");
        for (number, field) in self.array.as_struct().fields().iter().enumerate() {
            let within =
                Vec::from_iter(left_out.iter().filter_map(|it| it.strip_prefix(&[number])));
            if within.iter().all(|it| !it.is_empty()) {
                json.push_key(field.name().as_bytes());
                write_without(self.at(&[number]), &within, json);
            }
        }
        json.push(b"}");
    }

    /// The array of a list's elements, which of them are its own, and their field.
    fn elements(self) -> Option<(&'a dyn Array, Range<usize>, &'a Field)> {
        macro_rules! of {
            ($list:expr, $field:expr) => {{
                let start = $list.value_offsets()[self.row] as usize;
                let own = start..start + $list.value(self.row).len();
                (&**$list.values(), own, $field)
            }};
        }
        let array = self.array;
        Some(match array.data_type() {
            DataType::List(field) => of!(array.as_list::<i32>(), field),
            DataType::LargeList(field) => of!(array.as_list::<i64>(), field),
            DataType::ListView(field) => of!(array.as_list_view::<i32>(), field),
            DataType::LargeListView(field) => of!(array.as_list_view::<i64>(), field),
            DataType::FixedSizeList(field, len) => {
                let (len, values) = (*len as usize, array.as_fixed_size_list().values());
                (&**values, self.row * len..(self.row + 1) * len, field)
            }
            _ => return None,
        })
    }

    fn write_map(self, json: &mut JsonText) {
        let (map, scratch) = (self.array.as_map(), &mut JsonText::default());
        let offsets = map.value_offsets();
        json.push(b"{");
        for entry in offsets[self.row] as usize..offsets[self.row + 1] as usize {
            let part = |number| Self::of(map.entries(), entry)?.at(&[number]);
            let key = part(0).map(|key| key.as_name(scratch));
            json.push_key(&key.unwrap_or_default());
            write(part(1), json);
        }
        json.push(b"}");
    }

    fn value<T: ArrowPrimitiveType>(self) -> T::Native {
        self.array.as_primitive::<T>().value(self.row)
    }

    /// The JSON of a value that has no parts. `None` where JSON has only `null` for it.
    fn scalar(self) -> Option<String> {
        let Self { array, row, .. } = self;
        let quoted = |text: String| format!("\"{text}\"");
        let single = |value: f32| value.is_finite().then(|| format!("{value:?}"));
        Some(match array.data_type() {
            DataType::Boolean => array.as_boolean().value(row).to_string(),
            DataType::Float16 => single(self.value::<Float16Type>().to_f32())?,
            DataType::Float32 => single(self.value::<Float32Type>())?,
            DataType::Float64 => format!(
                "{:?}",
                Some(self.value::<Float64Type>()).filter(|it| it.is_finite())?
            ),
            DataType::Decimal32(..) => array.as_primitive::<Decimal32Type>().value_as_string(row),
            DataType::Decimal64(..) => array.as_primitive::<Decimal64Type>().value_as_string(row),
            DataType::Decimal128(..) => array.as_primitive::<Decimal128Type>().value_as_string(row),
            DataType::Decimal256(..) => array.as_primitive::<Decimal256Type>().value_as_string(row),
            DataType::Interval(IntervalUnit::YearMonth) => {
                self.value::<IntervalYearMonthType>().to_string()
            }
            DataType::Interval(IntervalUnit::DayTime) => {
                let it = self.value::<IntervalDayTimeType>();
                quoted(interval(
                    0,
                    it.days.into(),
                    i64::from(it.milliseconds) * 1_000_000,
                ))
            }
            DataType::Interval(_) => {
                let it = self.value::<IntervalMonthDayNanoType>();
                quoted(interval(it.months.into(), it.days.into(), it.nanoseconds))
            }
            DataType::Duration(unit) => {
                use arrow_schema::TimeUnit::*;
                let seconds = match unit {
                    Second => self.value::<DurationSecondType>() as f64,
                    Millisecond => self.value::<DurationMillisecondType>() as f64 / 1e3,
                    Microsecond => self.value::<DurationMicrosecondType>() as f64 / 1e6,
                    Nanosecond => self.value::<DurationNanosecondType>() as f64 / 1e9,
                };
                format!("{seconds:?}")
            }
            kind if kind.is_temporal() => {
                downcast_temporal_array!(array => time(array, row), _ => return None)
            }
            _ => downcast_integer_array!(array => array.value(row).to_string(), _ => return None),
        })
    }
}

/// In the form of ISO 8601, or outside the calendar the stored number. A moment that has a time zone
/// is given in UTC.
fn time<T>(array: &arrow_array::PrimitiveArray<T>, row: usize) -> String
where
    T: ArrowPrimitiveType<Native: Into<i64>>,
{
    let value = array.value(row).into();
    let spelt = match array.data_type() {
        DataType::Timestamp(_, None) => as_datetime::<T>(value).map(|it| format!("{it:?}")),
        DataType::Timestamp(..) => as_datetime::<T>(value).map(|it| format!("{it:?}Z")),
        DataType::Date32 | DataType::Date64 => as_date::<T>(value).map(|it| format!("{it:?}")),
        _ => as_time::<T>(value).map(|it| format!("{it:?}")),
    };
    spelt.map_or_else(|| value.to_string(), |it| format!("\"{it}\""))
}

pub fn write(value: Option<Cell>, json: &mut JsonText) {
    write_without(value, &[], json);
}

fn write_without(value: Option<Cell>, left_out: &[&[usize]], json: &mut JsonText) {
    let Some(cell) = value else {
        return json.push(b"null");
    };
    if cell.bytes().is_some() {
        json.push_string(&cell.as_name(&mut JsonText::default()));
    } else if let Some((values, own, field)) = cell.elements() {
        json.push(b"[");
        for element in own {
            json.push_comma();
            write_without(Cell::in_column(values, element, field), left_out, json);
        }
        json.push(b"]");
    } else {
        match cell.array.data_type() {
            DataType::Struct(_) => cell.write_members(left_out, json),
            DataType::Map(..) => cell.write_map(json),
            _ => json.push(cell.scalar().as_deref().unwrap_or("null").as_bytes()),
        }
    }
}
