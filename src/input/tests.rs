//! Each format against the documents that were written in it, in the ways that people save files.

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
    skipped: Vec<String>,
    report: InputReport,
}

fn load(file: &str, content: &[u8], options: &InputOptions) -> Loaded {
    let folder = tempfile::tempdir().unwrap();
    let prefix = format!("{}/", folder.path().display());
    fs::write(folder.path().join(file), content).unwrap();
    let index = memory_index(&Options::new().background(false).fresh_limit(64 << 20));
    let (mut batch, mut skipped) = (index.batch().unwrap(), Vec::new());
    let report = Inputs::new([folder.path().join(file)], options)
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
fn json_lines_come_back_however_they_were_saved() {
    let escape = |c: char| match c.is_ascii() {
        true => c.to_string(),
        false => c
            .encode_utf16(&mut [0; 2])
            .iter()
            .map(|u| format!("\\u{u:04X}"))
            .collect(),
    };
    for seed in 0..80 {
        let rng = &mut Rng::with_seed(seed);
        let (mut lines, mut wanted) = (Vec::new(), Documents::new());
        for id in 0..8 {
            let text = random_text(rng, "a \"\\/\n\r\t\0\x08\x0c{é亜𝄞");
            let other = serde_json::json!([{"text": 1, "": {}}, [], -1.5e-7, null, true, "]\""]);
            let record = match rng.bool() {
                true => serde_json::json!({"id": id, "meta": other, "text": text}),
                false => serde_json::json!({"text": text, "id": id.to_string(), "z": other}),
            };
            lines.push(match rng.bool() {
                true => format!("{record:#}").replace('\n', " "),
                false => record.to_string().chars().map(escape).collect(),
            });
            lines.extend(rng.bool().then(|| " ".repeat(id % 2)));
            wanted.push((id.to_string(), text.into_bytes()));
        }
        let (file, bytes) = save(rng, "a.jsonl", &lines, &["\n", "\r\n", "\r"]);
        let loaded = load(&file, &bytes, &InputOptions::new().id_field("id"));
        assert!(
            loaded.documents == wanted,
            "seed {seed}: {:?}",
            loaded.skipped
        );
    }
}

#[test]
fn a_record_with_a_changed_byte_is_judged_as_serde_json_judges_it() {
    let record = br#"{"a": [1, -2.5e3, {"b": null}, []], "text": "x\u00e9\n", "c": {"d": true}}"#;
    let mut lines = Vec::new();
    for at in 0..record.len() {
        lines.push([&record[..at], &record[at + 1..]].concat());
        for byte in *br#"{}[],:"\ x1"# {
            lines.push([&record[..at], &[byte], &record[at + 1..]].concat());
        }
    }
    let wanted = (1..).zip(&lines).filter_map(|(number, line)| {
        let record: serde_json::Value = serde_json::from_slice(line).ok()?;
        Some((format!("a.jsonl:{number}"), record["text"].as_str()?.into()))
    });
    let wanted: Documents = wanted.collect();
    let loaded = load("a.jsonl", &lines.join(&b'\n'), &InputOptions::new());
    assert_eq!(loaded.documents, wanted);
    assert_eq!(loaded.skipped.len(), lines.len() - wanted.len());
}

#[test]
fn json_that_other_programs_write_is_taken_and_faults_are_named() {
    let content = b"{\"text\": \"a\\ud83d b\", \"score\": NaN}\n\
        \xef\xbb\xbf{\"text\": \"caf\xe9\t\0\"}\n\
        {\"body\": \"x\", \"url\": 1}\n\
        {\"text\": null}\n\
        {\"text\": \"a\", \"text\": \"b\"}\n\
        [{\"text\": \"a\"}]\n\
        {\"text\": \"a\"}{\"text\": \"b\"}\n\
        {\"text\": \"cut";
    let report = expect(
        load("a.jsonl", content, &InputOptions::new()),
        &[
            ("a.jsonl:1", b"a\xed\xa0\xbd b"),
            ("a.jsonl:2", b"caf\xe9\t\0"),
        ],
        &[
            r#"a.jsonl:3: the record has no field "text", only "body", "url""#,
            r#"a.jsonl:4: the field "text" is not a string"#,
            r#"a.jsonl:5: the record has the field "text" twice"#,
            "a.jsonl:6: this is a JSON array",
            "a.jsonl:7: not valid JSON: expected the end of the line at column 14",
            "a.jsonl:8: not valid JSON: expected a closing quote",
        ],
    );
    assert_eq!((report.not_utf8, report.bad), (2, 6));

    let (long, deep) = ("n".repeat(70_000), "[".repeat(200_000));
    let content =
        format!("{{\"id\":\"{long}\",\"text\":\"\"}}\n{{\"a\":{deep}\n{{\"id\":7,\"text\":\"\"}}");
    expect(
        load(
            "a.jsonl",
            content.as_bytes(),
            &InputOptions::new().id_field("id"),
        ),
        &[("7", b"")],
        &[
            "a.jsonl:1: the name is longer",
            "a.jsonl:2: the record is nested",
        ],
    );
}

#[test]
fn sequences_come_back_however_they_were_saved() {
    for seed in 0..80 {
        let rng = &mut Rng::with_seed(seed);
        let (mut lines, mut sequences) = (Vec::new(), Vec::new());
        let is_fastq = rng.bool();
        let [width, score_width] = [(); 2].map(|()| [1, 2, 7, 60, 1 << 20][rng.usize(..5)]);
        let wrapped = |text: &str, width| -> Vec<String> {
            let lines = text.as_bytes().chunks(width);
            lines
                .map(|line| String::from_utf8_lossy(line).into())
                .collect()
        };
        for id in 0..8 {
            let sequence = random_text(rng, "ACGTNacgt");
            lines.push(format!("{}s{id} a note", if is_fastq { '@' } else { '>' }));
            lines.extend(wrapped(&sequence, width));
            if is_fastq {
                lines.push("+".into());
                lines.extend(wrapped(
                    &sequence.replace('A', "@").replace('C', "+"),
                    score_width,
                ));
            }
            lines.extend(rng.bool().then(String::new));
            sequences.push(sequence.to_uppercase().into_bytes());
        }
        let name = if is_fastq { "a.fq" } else { "a.fna" };
        let (file, bytes) = save(rng, name, &lines, &["\n", "\r\n", "\r"]);
        let named = (0..).map(|id| format!("{file}:s{id}")).zip(sequences);
        let loaded = load(&file, &bytes, &InputOptions::new());
        assert!(loaded.documents.into_iter().eq(named), "seed {seed}");
    }
}

#[test]
fn repeated_ids_get_their_line_and_a_bad_record_costs_no_other() {
    let content = b"; old\n>a x\nAC GT\n>a y\nc\n>a:4\n>\ng";
    let documents: [(_, &[u8]); 4] = [
        ("a.fa:a", b"ACGT"),
        ("a.fa:a:4", b"C"),
        ("a.fa:a:4:6", b""),
        ("a.fa:", b"G"),
    ];
    let report = expect(load("a.fa", content, &InputOptions::new()), &documents, &[]);
    assert_eq!(report.renamed, 2);

    expect(
        load(
            "a.fq",
            b"AC\nGT\n@short\nAC\n+\nI\n@good\nG\n+\n@\n@bare\nAC\n@cut\nAC\n+\n",
            &InputOptions::new(),
        ),
        &[("a.fq:good", b"G")],
        &[
            "a.fq:1: expected a header",
            "a.fq:3: the FASTQ record has 2 letters but 1 scores",
            "a.fq:11: the FASTQ record has no '+' line",
            "a.fq:13: the FASTQ record has 2 letters but 0 scores",
        ],
    );
}

#[test]
fn sequences_next_to_damage_are_neither_lost_nor_made_up() {
    let plain = InputOptions::new();
    let no_scores = b"r0\nAC\n+\n>I\n@r1\nACGT\n+\n@r2\nGGGG\n+\n>III\n";
    expect(
        load("a.fq", no_scores, &plain),
        &[("a.fq:r2", b"GGGG")],
        &[
            "a.fq:1: expected a header",
            "a.fq:5: the FASTQ record has 4 letters but 0 scores",
        ],
    );
    expect(
        load("a.fa", b">a\nAC>b note\nGG\n>c\nT\0\n", &plain),
        &[("a.fa:a", b"AC"), ("a.fa:b", b"GG")],
        &["a.fa:4: the sequence has the control code 0x00"],
    );
}

#[test]
fn scores_may_be_wrapped_in_any_way() {
    for scores in ["IIII@III+I", "@@@@@@@@@@", "@+@+I+@I++", "@I+I@II+II"] {
        let mut content = String::new();
        for breaks in 0..1 << 9 {
            content += &format!("@r{breaks}\nACGTACGTAC\n+\n");
            for (at, score) in scores.chars().enumerate() {
                content.push(score);
                content.extend((at == 9 || breaks >> at & 1 == 1).then_some('\n'));
            }
        }
        let loaded = load("a.fq", content.as_bytes(), &InputOptions::new());
        let wanted = (0..1 << 9).map(|n| (format!("a.fq:r{n}"), b"ACGTACGTAC".to_vec()));
        assert!(
            loaded.documents.into_iter().eq(wanted),
            "{:?}",
            loaded.skipped
        );
        assert_eq!(loaded.report, InputReport::default());
    }
}

#[test]
fn a_record_that_lacks_scores_is_refused_and_swallows_no_other() {
    let plain = InputOptions::new();
    let lacks = |letters, scores| {
        format!("a.fq:1: the FASTQ record has {letters} letters but {scores} scores")
    };
    // With 20 letters, the second record is exactly as long as what the first lacks.
    for (letters, bases) in [(19, 4), (20, 4), (21, 4), (200, 4), (200_000, 100_000)] {
        let [first, second, scores] =
            [("A", letters), ("G", bases), ("I", bases)].map(|it| it.0.repeat(it.1));
        let content = format!("@r1\n{first}\n+\nIIIIIIII\n@r2\n{second}\n+\n{scores}\n");
        let loaded = load("a.fq", content.as_bytes(), &plain);
        expect(
            loaded,
            &[("a.fq:r2", second.as_bytes())],
            &[&lacks(letters, 8)],
        );
    }
    let cut = "@r1\nACGTACGTAC\n+\nIIII\n@III\nI";
    expect(load("a.fq", cut.as_bytes(), &plain), &[], &[&lacks(10, 9)]);
    let joined = format!("{cut}\n@r2\nGG\n+\nII\n");
    let loaded = load("a.fq", joined.as_bytes(), &plain);
    expect(loaded, &[("a.fq:r2", b"GG")], &[&lacks(10, 9)]);
}

#[test]
fn naming_a_field_makes_any_file_json_lines() {
    let loaded = load(
        "c4.json",
        br#"{"url": "u", "text": "t"}"#,
        &InputOptions::new().id_field("url"),
    );
    expect(loaded, &[("u", b"t")], &[]);
}

#[test]
fn an_archive_that_is_cut_anywhere_is_reported_and_yields_only_whole_lines() {
    let text: String = (0..12).map(|n| format!("line {n} of it\n")).collect();
    for extension in ARCHIVES {
        let (file, packed) = (format!("a.{extension}"), pack(extension, text.as_bytes()));
        for len in 0..packed.len() {
            let loaded = load(
                &file,
                &packed[..len],
                &InputOptions::new().format(Format::Lines),
            );
            assert_eq!(loaded.skipped.len(), 1, "{file} cut at {len}");
            assert!(
                loaded.skipped[0].ends_with("data is truncated"),
                "{:?}",
                loaded.skipped
            );
            let mut pairs = loaded.documents.iter().zip(text.lines());
            assert!(pairs.all(|(document, line)| document.1 == line.as_bytes()));
        }
        let mut damaged = packed.clone();
        damaged[1] ^= 1;
        expect(load(&file, &damaged, &InputOptions::new()), &[], &[&file]);
        let raw = load(&file, &packed, &InputOptions::new().raw(true));
        expect(raw, &[(&file, &packed)], &[]);
    }
}

#[test]
fn files_are_taken_for_what_they_hold() {
    let plain = InputOptions::new();
    let padded = [pack("gz", b"text"), vec![0; 100_000]].concat();
    expect(load("a.gz", &padded, &plain), &[("a.gz", b"text")], &[]);
    expect(load("a.gz", b"text", &plain), &[("a.gz", b"text")], &[]);
    for odd in [
        &b""[..],
        b"BZh is a word",
        b"\xff",
        b"\xff\xfe\0\xd8 binary",
        b"\xff\xfe\x01\0\x02",
    ] {
        expect(load("a", odd, &plain), &[("a", odd)], &[]);
    }
    let cut = load("a", b"\xff\xfea\0\n\0b", &plain);
    expect(
        cut,
        &[],
        &["a:2: cannot read the rest of the file: the text is not valid UTF-16LE"],
    );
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
