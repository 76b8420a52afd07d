//! The members of tar and zip files.

use super::*;

type Members<'a> = &'a [(&'a str, &'a [u8])];

pub fn tar_of(members: Members) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        builder.append_data(&mut header, name, *content).unwrap();
    }
    builder.into_inner().unwrap()
}

pub fn zip_of(members: Members) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in members {
        writer
            .start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn members() -> InputOptions {
    InputOptions::new().members(true)
}

#[test]
fn members_come_back_however_they_were_packed() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let maybe_packed = |bytes: Vec<u8>, rng: &mut Rng| {
            ARCHIVES
                .get(rng.usize(..8))
                .map_or(bytes.clone(), |it| pack(it, &bytes))
        };
        let files = Vec::from_iter((0..4).map(|n| {
            (
                format!("{}é/{n}", "x".repeat(60 * n)),
                random_text(rng, "ab \n"),
            )
        }));
        let stored = Vec::from_iter(
            files
                .iter()
                .map(|it| maybe_packed(it.1.clone().into_bytes(), rng)),
        );
        let listed = Vec::from_iter(
            files
                .iter()
                .zip(&stored)
                .map(|(it, bytes)| (&it.0[..], &bytes[..])),
        );
        let archive = [tar_of, zip_of][rng.usize(..2)](&listed);
        let loaded = load("a", &maybe_packed(archive, rng), &members());
        let wanted = files
            .iter()
            .map(|it| (format!("a/{}", it.0), it.1.clone().into_bytes()));
        assert!(
            loaded.documents.into_iter().eq(wanted),
            "seed {seed}: {:?}",
            loaded.skipped
        );
    }
}

#[test]
fn members_may_have_records() {
    let archive = zip_of(&[("b.jsonl", b"{\"text\": \"t\"}"), (".hidden", b"h")]);
    let loaded = load("a.zip", &archive, &members().format(Format::Records));
    assert_eq!(expect(loaded, &[("a.zip/b.jsonl:1", b"t")], &[]).ignored, 1);
}

#[test]
fn nesting_has_a_limit() {
    let third = zip_of(&[("text", b"t"), ("4", &tar_of(&[("text", b"u")]))]);
    let first = tar_of(&[("2", &tar_of(&[("3", &third)]))]);
    let refused = "1/2/3/4: archives may be nested only 3 deep";
    expect(
        load("1", &first, &members()),
        &[("1/2/3/text", b"t")],
        &[refused],
    );
}

#[test]
fn an_archive_that_is_cut_short_is_refused() {
    let files: Members = &[("a", &[b'a'; 700]), ("b", b"b")];
    let (tar, zip) = (tar_of(files), zip_of(files));
    let cut = (512..=2560).step_by(64).map(|len| &tar[..len]);
    for bytes in cut.chain((8..zip.len() - 2).step_by(7).map(|len| &zip[..len])) {
        let loaded = load("a", bytes, &members());
        assert!(!loaded.skipped.is_empty(), "{}", bytes.len());
        assert!(
            loaded
                .documents
                .iter()
                .all(|it| [700, 1].contains(&it.1.len()))
        );
    }
}

#[test]
fn without_the_option_an_archive_gets_a_warning() {
    for archive in [tar_of, zip_of].map(|it| it(&[("a", b"line\n")])) {
        let loaded = load("a", &archive, &InputOptions::new());
        assert!(loaded.warnings[0].to_string().contains("use --members"));
    }
}
