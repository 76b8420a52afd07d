//! Arrow's files and streams.

use std::sync::Arc;

use arrow_array::builder::{ListBuilder, StringBuilder, StructBuilder};
use arrow_array::{ArrayRef, RecordBatch, StringArray};
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use arrow_schema::{DataType, Field};

use super::*;

fn table() -> RecordBatch {
    let turn =
        StructBuilder::from_fields([Field::new("content", DataType::Utf8, true)].to_vec(), 0);
    let mut messages = ListBuilder::new(turn);
    for turns in [&["Hi", "Yes?"][..], &["Bye"]] {
        for content in turns {
            let turn = messages.values();
            turn.field_builder::<StringBuilder>(0)
                .unwrap()
                .append_value(content);
            turn.append(true);
        }
        messages.append(true);
    }
    let columns: [(_, ArrayRef); 2] = [
        ("text", Arc::new(StringArray::from(vec!["ab", "cd"]))),
        ("messages", Arc::new(messages.finish())),
    ];
    RecordBatch::try_from_iter(columns).unwrap()
}

/// As a file and as a stream, with a batch for each row.
pub fn written(codec: Option<CompressionType>) -> [Vec<u8>; 2] {
    let (table, options) = (
        table(),
        IpcWriteOptions::default()
            .try_with_compression(codec)
            .unwrap(),
    );
    let mut file =
        FileWriter::try_new_with_options(Vec::new(), &table.schema(), options.clone()).unwrap();
    let mut stream =
        StreamWriter::try_new_with_options(Vec::new(), &table.schema(), options).unwrap();
    for row in 0..table.num_rows() {
        file.write(&table.slice(row, 1)).unwrap();
        stream.write(&table.slice(row, 1)).unwrap();
    }
    [file.into_inner().unwrap(), stream.into_inner().unwrap()]
}

#[test]
fn each_row_is_a_document() {
    let codecs = [
        None,
        Some(CompressionType::LZ4_FRAME),
        Some(CompressionType::ZSTD),
    ];
    for bytes in codecs.into_iter().flat_map(written) {
        for options in [
            InputOptions::new().format(Format::Arrow),
            InputOptions::new().format(Format::Records),
            InputOptions::new().text_field("text"),
        ] {
            for bytes in [&bytes, &pack("zst", &bytes)] {
                expect(
                    load("a", bytes, &options),
                    &[("a:1", b"ab"), ("a:2", b"cd")],
                    &[],
                );
            }
        }
        assert_eq!(
            load("a.arrow", &bytes, &InputOptions::new()).kinds(),
            [WarningKind::RecordsAsFiles]
        );
    }
}

#[test]
fn a_path_goes_through_lists_in_arrow_and_parquet() {
    let mut parquet =
        ::parquet::arrow::ArrowWriter::try_new(Vec::new(), table().schema(), None).unwrap();
    parquet.write(&table()).unwrap();
    let options = InputOptions::new().text_fields(["messages.content", "text"]);
    for bytes in written(None).into_iter().chain(parquet.into_inner()) {
        expect(
            load("a", &bytes, &options),
            &[("a:1", b"Hi\nYes?\nab"), ("a:2", b"Bye\ncd")],
            &[],
        );
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    let [file, stream] = written(None);
    let cut = (1..file.len()).step_by(13).map(|len| &file[..len]);
    for bytes in cut.chain([&stream[..stream.len() - 20]]) {
        let loaded = load("a", bytes, &InputOptions::new().format(Format::Arrow));
        assert_eq!(loaded.skipped.len(), 1, "{}", bytes.len());
    }
}
