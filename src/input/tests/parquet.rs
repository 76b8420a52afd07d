//! Parquet files.

use std::sync::Arc;

use ::parquet::arrow::ArrowWriter;
use ::parquet::basic::{Compression, Encoding};
use ::parquet::data_type::{
    BoolType, ByteArrayType, DataType, FixedLenByteArrayType, Int96, Int96Type,
};
use ::parquet::file::properties::WriterProperties;
use ::parquet::file::writer::SerializedFileWriter;
use ::parquet::schema::parser::parse_message_type;
use arrow_array::types::Int32Type;
use arrow_array::*;

use super::*;

fn table(texts: &[Option<String>]) -> RecordBatch {
    let numbers = || 0..texts.len() as i32;
    let text = StringArray::from(texts.to_vec());
    let inner: [(_, ArrayRef); 2] = [
        ("body", Arc::new(BinaryArray::from(text.clone()))),
        ("id", Arc::new(Int32Array::from_iter_values(numbers()))),
    ];
    let lists = numbers().map(|it| Some([Some(it), None]));
    let columns: [(_, ArrayRef); 5] = [
        (
            "score",
            Arc::new(Float64Array::from(vec![f64::NAN; texts.len()])),
        ),
        ("text", Arc::new(text)),
        (
            "doc",
            Arc::new(StructArray::try_from(inner.to_vec()).unwrap()),
        ),
        (
            "list",
            Arc::new(ListArray::from_iter_primitive::<Int32Type, _, _>(lists)),
        ),
        (
            "at",
            Arc::new(
                TimestampNanosecondArray::from(vec![1_500_000_000; texts.len()])
                    .with_timezone("Asia/Tokyo"),
            ),
        ),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

fn written(table: &RecordBatch, properties: WriterProperties) -> Vec<u8> {
    let mut writer = ArrowWriter::try_new(Vec::new(), table.schema(), Some(properties)).unwrap();
    writer.write(table).unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn rows_come_back_in_any_codec_and_encoding() {
    let codecs = [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::GZIP(Default::default()),
        Compression::ZSTD(Default::default()),
        Compression::BROTLI(Default::default()),
        Compression::LZ4_RAW,
    ];
    for seed in 0..18 {
        let rng = &mut Rng::with_seed(seed);
        let texts = Vec::from_iter(
            (0..30).map(|_| Some(random_text(rng, "ab\n\0é")).filter(|it| it.len() % 7 > 0)),
        );
        let encoding = [
            Encoding::PLAIN,
            Encoding::DELTA_BYTE_ARRAY,
            Encoding::DELTA_LENGTH_BYTE_ARRAY,
        ][seed as usize / 6];
        let properties = WriterProperties::builder()
            .set_compression(codecs[seed as usize % 6])
            .set_dictionary_enabled(rng.bool())
            .set_column_encoding("text".into(), encoding)
            .set_max_row_group_row_count(Some(rng.usize(1..40)));
        let bytes = written(&table(&texts), properties.build());
        let (file, bytes) = if rng.bool() {
            ("t", bytes)
        } else {
            ("t.parquet.gz", pack("gz", &bytes))
        };

        let plain = load(file, &bytes, &InputOptions::new());
        let options = InputOptions::new()
            .text_field("doc.body")
            .id_field("doc.id");
        let nested = load(file, &bytes, &options.clone().keep(["list", "at", "score"]));
        assert_eq!(
            plain.report.null_texts,
            texts.iter().filter(|it| it.is_none()).count() as u64
        );
        for (row, text) in texts.iter().enumerate() {
            let text = text.clone().unwrap_or_default().into_bytes();
            assert!(plain.documents[row] == (format!("{file}:{}", row + 1), text.clone()));
            assert!(nested.documents[row] == (row.to_string(), text));
            let kept =
                format!(r#"{{"list":[{row},null],"at":"1970-01-01T00:00:01.500Z","score":null}}"#);
            assert_eq!(nested.metadata[row], kept);
        }
        assert!(
            load(file, &bytes, &options.keep(["*"])).metadata[3].contains(r#","doc":{"id":3},"#)
        );
    }
}

#[test]
fn a_missing_column_and_any_damage_are_bad_input() {
    let bytes = written(
        &table(&[Some("one".into()), None, Some("three".into())]),
        WriterProperties::default(),
    );
    let with_text = |field| load("t", &bytes, &InputOptions::new().text_field(field));
    expect(
        with_text("body"),
        &[],
        &[r#"t: the table has no column "body", only "score", "text", "doc""#],
    );
    expect(
        with_text("score"),
        &[],
        &[r#"t: the column "score" holds Float64, not strings"#],
    );
    expect(
        load("t.parquet", b"a pointer", &InputOptions::new()),
        &[],
        &["t.parquet: this is not a whole Parquet file"],
    );
    expect(
        load("t", b"PAR1 is a gene", &InputOptions::new()),
        &[("t", b"PAR1 is a gene")],
        &[],
    );

    let (rng, mut refused) = (&mut Rng::with_seed(1), 0);
    for case in 0..300 {
        let mut damaged = bytes.clone();
        match case % 10 {
            0 => damaged.truncate(rng.usize(..bytes.len())),
            _ => damaged[rng.usize(..bytes.len())] ^= 1 << rng.u32(..8),
        }
        let loaded = load("t.parquet", &damaged, &InputOptions::new().keep(["*"]));
        assert!(case % 10 > 0 || loaded.skipped.len() == 1);
        refused += loaded.skipped.len().min(1);
    }
    assert!(refused > 60, "{refused}");
}

/// A file with a column `text`, and one of this type and these values.
fn with_column<T: DataType>(texts: &[&[u8]], column: &str, values: &[T::T]) -> Vec<u8> {
    let schema = format!("message rows {{ required binary text (STRING); required {column}; }}");
    let schema = Arc::new(parse_message_type(&schema).unwrap());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut first = group.next_column().unwrap().unwrap();
    let texts = Vec::from_iter(texts.iter().map(|it| it.to_vec().into()));
    (first
        .typed::<ByteArrayType>()
        .write_batch(&texts, None, None))
    .unwrap();
    first.close().unwrap();
    let mut second = group.next_column().unwrap().unwrap();
    second.typed::<T>().write_batch(values, None, None).unwrap();
    second.close().unwrap();
    group.close().unwrap();
    file.into_inner().unwrap()
}

#[test]
fn old_times_intervals_and_uuids_keep_their_values() {
    let kept = |file: Vec<u8>| load("t", &file, &InputOptions::new().keep(["it"])).metadata;
    // The nanoseconds of the day in two halves, and its Julian number.
    let times = [vec![500_000_000, 0, 5_373_484], vec![0, 0, 1_721_426]].map(Int96::from);
    assert_eq!(
        kept(with_column::<Int96Type>(&[b"a", b"b"], "int96 it", &times)),
        [
            r#"{"it":"9999-12-31T00:00:00.500"}"#,
            r#"{"it":"0001-01-01T00:00:00"}"#
        ]
    );
    let infinite =
        with_column::<::parquet::data_type::Int32Type>(&[b"a"], "int32 it (DATE)", &[i32::MAX]);
    assert_eq!(kept(infinite), [r#"{"it":2147483647}"#]);
    let of_bytes = |column, bytes: Vec<u8>| {
        with_column::<FixedLenByteArrayType>(&[b"a"], column, &[bytes.into()])
    };
    let interval = [14_u32, 3, 500].map(u32::to_le_bytes).concat();
    assert_eq!(
        kept(of_bytes("fixed_len_byte_array(12) it (INTERVAL)", interval)),
        [r#"{"it":"P14M3DT0.5S"}"#]
    );
    let uuid = of_bytes("fixed_len_byte_array(16) it (UUID)", (0..16).collect());
    expect(
        load("t", &uuid, &InputOptions::new().id_field("it")),
        &[("00010203-0405-0607-0809-0a0b0c0d0e0f", b"a")],
        &[],
    );
}

#[test]
fn a_string_that_is_not_utf8_is_taken_as_its_bytes() {
    let texts: [&[u8]; 3] = [b"one", b"caf\xe9", b"three"];
    let file = with_column::<BoolType>(&texts, "boolean it", &[true; 3]);
    let rows = [("t:1", texts[0]), ("t:2", texts[1]), ("t:3", texts[2])];
    expect(load("t", &file, &InputOptions::new()), &rows, &[]);
}

#[test]
fn rows_of_very_uneven_sizes_all_come_back_in_order() {
    let rng = &mut Rng::with_seed(1);
    let size = |row: usize| if row % 997 > 990 { 1 << 20 } else { 5 };
    let texts = (0..2500).map(|row| rng.lowercase().to_string().repeat(size(row)));
    let texts = Vec::from_iter(texts.map(Some));
    let properties = WriterProperties::builder()
        .set_dictionary_enabled(false)
        .set_write_batch_size(1);
    let file = written(&table(&texts), properties.build());
    let loaded = load("t", &file, &InputOptions::new()).documents;
    let found = loaded.into_iter().map(|it| String::from_utf8(it.1).ok());
    assert!(found.eq(texts));
}
