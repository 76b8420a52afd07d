//! Parquet files.

use std::sync::Arc;

use ::parquet::arrow::ArrowWriter;
use ::parquet::basic::{Compression, Encoding};
use ::parquet::file::properties::WriterProperties;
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
