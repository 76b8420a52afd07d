//! Each format against the documents that were written in it, in the ways that people save files.

mod archives;
#[cfg(feature = "parquet")]
mod arrow;
mod chat;
mod content;
mod csv;
mod data_sets;
#[cfg(all(feature = "members", feature = "parquet"))]
mod fuzz;
mod json;
#[cfg(feature = "members")]
mod members;
#[cfg(feature = "parquet")]
mod parquet;
mod sequences;
mod shards;

use std::fs;
use std::io::Write;

use fastrand::Rng;

use super::*;
use crate::Options;
use crate::testing::memory_index;

type Documents = Vec<(String, Vec<u8>)>;

struct Loaded {
    /// Names are without the folder.
    documents: Documents,
    metadata: Vec<String>,
    skipped: Vec<String>,
    warnings: Vec<Warning>,
    report: InputReport,
}

impl Loaded {
    fn kinds(&self) -> Vec<WarningKind> {
        self.warnings.iter().map(|it| it.kind).collect()
    }
}

fn load(file: &str, content: &[u8], options: &InputOptions) -> Loaded {
    load_among(&[(file, content)], file, options, Options::new())
}

/// Writes the `files`, and loads `input`, which is one of them or a folder.
fn load_among(
    files: &[(&str, &[u8])],
    input: &str,
    options: &InputOptions,
    of_index: Options,
) -> Loaded {
    let folder = tempfile::tempdir().unwrap();
    let prefix = format!("{}/", folder.path().display());
    for (file, content) in files {
        let path = folder.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    let index = memory_index(&of_index.background(false).fresh_limit(64 << 20));
    let (mut batch, mut skipped) = (index.batch().unwrap(), Vec::new());
    let mut warnings = Vec::new();
    let report = Inputs::new([folder.path().join(input)], options)
        .on_warning(|warning| warnings.push(warning.clone()))
        .skip_bad(|error| skipped.push(error.to_string().replace(&prefix, "")))
        .load(&mut batch)
        .unwrap();
    batch.commit().unwrap();
    let documents = index.documents().map(Result::unwrap).map(|document| {
        let name = String::from_utf8_lossy(document.name()).replace(&prefix, "");
        (name, document.read(..).unwrap().value)
    });
    Loaded {
        documents: documents.collect(),
        metadata: (index.documents())
            .map(|it| String::from_utf8(it.unwrap().metadata().unwrap().value).unwrap())
            .collect(),
        warnings,
        skipped,
        report,
    }
}

#[track_caller]
fn expect(loaded: Loaded, documents: &[(&str, &[u8])], skipped: &[&str]) -> InputReport {
    let shown = |name: &str, text: &[u8]| format!("{name} = {}", text.escape_ascii());
    let found: Vec<_> = loaded.documents.iter().map(|d| shown(&d.0, &d.1)).collect();
    let wanted: Vec<_> = documents.iter().map(|d| shown(d.0, d.1)).collect();
    assert_eq!(found, wanted, "{:?}", loaded.skipped);
    assert_eq!(loaded.skipped.len(), skipped.len(), "{:?}", loaded.skipped);
    for (found, start) in loaded.skipped.iter().zip(skipped) {
        assert!(found.starts_with(start), "{found}");
    }
    loaded.report
}

const ARCHIVES: [&str; 4] = ["gz", "zst", "xz", "bz2"];

fn pack(extension: &str, bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    let mut encoder: Box<dyn Write> = match extension {
        "gz" => Box::new(flate2::write::GzEncoder::new(
            &mut packed,
            Default::default(),
        )),
        "zst" => Box::new(zstd::Encoder::new(&mut packed, 1).unwrap().auto_finish()),
        "xz" => Box::new(liblzma::write::XzEncoder::new(&mut packed, 0).auto_finish()),
        _ => Box::new(bzip2::write::BzEncoder::new(
            &mut packed,
            bzip2::Compression::fast(),
        )),
    };
    encoder.write_all(bytes).unwrap();
    drop(encoder);
    packed
}

/// Changes line endings, encoding and packing at random. Returns the file's name and bytes.
fn save(rng: &mut Rng, name: &str, lines: &[String], endings: &[&str]) -> (String, Vec<u8>) {
    let ending = endings[rng.usize(..endings.len())];
    let mut text = lines.join(ending);
    if rng.bool() || lines.last().is_some_and(String::is_empty) {
        text += ending;
    }
    let marked = format!("\u{feff}{text}");
    let mut bytes: Vec<u8> = match rng.u32(..8) {
        0 => marked.into_bytes(),
        1 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        2 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        3 => marked
            .chars()
            .flat_map(|c| u32::from(c).to_le_bytes())
            .collect(),
        4 => marked
            .chars()
            .flat_map(|c| u32::from(c).to_be_bytes())
            .collect(),
        _ => text.into_bytes(),
    };
    let mut name = name.to_owned();
    if let Some(extension) = ARCHIVES.get(rng.usize(..6)) {
        let (first, second) = bytes.split_at(rng.usize(..=bytes.len()));
        bytes = [pack(extension, first), pack(extension, second)].concat();
        if rng.bool() {
            name = format!("{name}.{extension}");
        }
    }
    (
        if rng.bool() {
            name.to_uppercase()
        } else {
            name
        },
        bytes,
    )
}

/// Now and then longer than any buffer.
fn random_text(rng: &mut Rng, alphabet: &str) -> String {
    let alphabet: Vec<_> = alphabet.chars().collect();
    let len = if rng.u32(..25) == 0 {
        70_000
    } else {
        rng.usize(..30)
    };
    (0..len)
        .map(|_| alphabet[rng.usize(..alphabet.len())])
        .collect()
}

#[test]
fn lines_come_back_however_they_were_saved() {
    for seed in 0..80 {
        let rng = &mut Rng::with_seed(seed);
        let line = |_| {
            random_text(rng, "ab \0\r\té𝄞")
                .trim_matches(['\r', '\0'])
                .to_owned()
        };
        let lines: Vec<_> = (0..8).map(line).collect();
        let (file, bytes) = save(rng, "a.txt", &lines, &["\n", "\r\n"]);
        let named = (1..)
            .zip(lines)
            .map(|(n, line)| (format!("{file}:{n}"), line.into_bytes()));
        let loaded = load(&file, &bytes, &InputOptions::new().format(Format::Lines));
        assert!(loaded.documents.into_iter().eq(named), "seed {seed}");
        assert_eq!(loaded.report, InputReport::default());
    }
}

#[test]
fn an_encoding_applies_where_there_is_no_mark() {
    let cases: [(_, &[u8], _); 5] = [
        ("windows-1252", b"caf\xe9 \x80", "café €"),
        ("Latin_1", b"\xef\xbb\xbfcaf\xc3\xa9", "café"),
        ("shift_jis", b"\x88\x9f", "亜"),
        ("utf-16-be", b"\0a", "a"),
        ("utf-32le", b"a\0\0\0", "a"),
    ];
    for (label, bytes, text) in cases {
        let loaded = load("a", bytes, &InputOptions::new().encoding(label));
        assert_eq!(expect(loaded, &[("a", text.as_bytes())], &[]).not_utf8, 0);
    }
    let wrong = load("a", b"ok\n\x88", &InputOptions::new().encoding("shift_jis"));
    expect(
        wrong,
        &[],
        &["a:2: cannot read the rest of the file: the text is not valid Shift_JIS"],
    );
}

#[test]
fn files_come_in_the_order_of_their_names_when_the_list_is_past_the_budget() {
    let folder = tempfile::tempdir().unwrap();
    let names = (0..300).map(|n| format!("{}{}{n}", n % 3, ["/", "-", "."][n % 7 % 3]));
    let mut paths: Vec<_> = names.map(|name| folder.path().join(name)).collect();
    for path in &paths {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, "").unwrap();
    }
    let index = memory_index(&Options::new().memory_bytes(16 << 10));
    let mut batch = index.bulk_batch().unwrap();
    let inputs = Inputs::new([folder.path()], &InputOptions::new());
    inputs.load(&mut batch).unwrap();
    batch.commit().unwrap();
    paths.sort();
    let loaded = index
        .documents()
        .map(|found| found.unwrap().name().to_vec());
    assert!(loaded.eq(paths.iter().map(|path| path.as_os_str().as_encoded_bytes())));
}

#[test]
fn a_url_is_a_local_path_unless_urls_are_turned_on() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let url = format!("http://{}/a", listener.local_addr().unwrap());
    let (index, options) = (memory_index(&Options::new()), InputOptions::new());
    let listed = InputFile::new(&url, &url, Format::Files, 0);
    for inputs in [
        Inputs::new([&url], &options),
        Inputs::listed([listed], &options),
    ] {
        let mut batch = index.batch().unwrap();
        let error = inputs.load(&mut batch).unwrap_err().to_string();
        assert!(
            error.starts_with(&url) && error.contains("No such file"),
            "{error}"
        );
    }
    assert!(listener.accept().is_err());
}

#[test]
fn turning_urls_on_changes_nothing_that_a_mirror_stores_or_compares() {
    let (off, on) = (InputOptions::new(), InputOptions::new().urls(true));
    assert_eq!(off.encode(), on.encode());
    assert_eq!(
        off.of_one_file(Path::new("a"), true),
        on.of_one_file(Path::new("a"), true)
    );
}
