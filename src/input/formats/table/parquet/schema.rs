//! Reading some columns as the bytes that they are stored as.
//!
//! The `parquet` crate would refuse a whole batch over one string that is not UTF-8, copy a string
//! for each row that repeats it, wrap INT96 times past 2262, and drop the months of intervals.

use std::sync::Arc;

use arrow_schema::{DataType, Field, FieldRef, Fields, Schema};
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::arrow::parquet_to_arrow_schema;
use parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use parquet::errors::Result;
use parquet::file::metadata::{FileMetaData, ParquetMetaData};
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};

use crate::input::formats::table::meaning::Meaning;

/// The same file, in which each column that has a [`Meaning`] is read as bytes and marked with that.
pub fn with_raw_columns(metadata: &ParquetMetaData) -> Result<ArrowReaderMetadata> {
    let file = metadata.file_metadata();
    let stored = file.schema_descr();
    let raw = SchemaDescriptor::new(as_bytes(&stored.root_schema_ptr())?);
    let mut meanings = stored.columns().iter().map(|it| meaning_of(it.self_type()));
    let inferred = parquet_to_arrow_schema(&raw, None)?;
    let fields = inferred.fields().iter().map(|it| marked(it, &mut meanings));
    let schema = Schema::new(Fields::from_iter(fields));

    let file = FileMetaData::new(
        file.version(),
        file.num_rows(),
        None,
        None,
        raw.into(),
        None,
    );
    let metadata = ParquetMetaData::new(file, metadata.row_groups().to_vec());
    let options = ArrowReaderOptions::new().with_schema(schema.into());
    ArrowReaderMetadata::try_new(metadata.into(), options)
}

fn meaning_of(leaf: &Type) -> Option<Meaning> {
    let info = leaf.get_basic_info();
    match (leaf.get_physical_type(), info.converted_type()) {
        (Physical::INT96, _) => Some(Meaning::Int96),
        (Physical::BYTE_ARRAY, ConvertedType::UTF8 | ConvertedType::JSON) => Some(Meaning::Text),
        (Physical::FIXED_LEN_BYTE_ARRAY, ConvertedType::INTERVAL) => Some(Meaning::Interval),
        _ if info.logical_type_ref() == Some(&LogicalType::Uuid) => Some(Meaning::Uuid),
        _ => None,
    }
}

fn as_bytes(node: &TypePtr) -> Result<TypePtr> {
    if let Type::GroupType { basic_info, fields } = &**node {
        return Ok(Arc::new(Type::GroupType {
            basic_info: basic_info.clone(),
            fields: fields.iter().map(as_bytes).collect::<Result<_>>()?,
        }));
    }
    let of_type = |physical| Type::primitive_type_builder(node.name(), physical);
    let builder = match meaning_of(node) {
        Some(Meaning::Text) => of_type(Physical::BYTE_ARRAY),
        Some(Meaning::Int96 | Meaning::Interval) => {
            of_type(Physical::FIXED_LEN_BYTE_ARRAY).with_length(12)
        }
        Some(Meaning::Uuid) | None => return Ok(Arc::clone(node)),
    };
    let builder = builder.with_repetition(node.get_basic_info().repetition());
    builder.build().map(Arc::new)
}

/// `meanings` has one for each leaf, in the order of the leaves.
fn marked(field: &Field, meanings: &mut dyn Iterator<Item = Option<Meaning>>) -> FieldRef {
    let mut field = field.clone();
    let kind = match field.data_type().clone() {
        DataType::Struct(fields) => {
            DataType::Struct(fields.iter().map(|it| marked(it, meanings)).collect())
        }
        DataType::List(element) => DataType::List(marked(&element, meanings)),
        DataType::Map(entry, is_sorted) => DataType::Map(marked(&entry, meanings), is_sorted),
        leaf => {
            if let Some(meaning) = meanings.next().flatten() {
                field = meaning.mark(field);
            }
            // A view points into its page or dictionary.
            match leaf {
                DataType::Binary => DataType::BinaryView,
                other => other,
            }
        }
    };
    Arc::new(field.with_data_type(kind))
}
