//! FASTA and FASTQ.

use super::*;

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
fn comments_are_no_part_of_a_sequence() {
    let content = b"# made today\n>a\nAC\n#note\n;note\nGT\n";
    expect(
        load("a.mfa", content, &InputOptions::new()),
        &[("a.mfa:a", b"ACGT")],
        &[],
    );
    let scores_like_comments = b"# first\n@r\nAC\n+\n#\n;\n";
    expect(
        load("a.fq", scores_like_comments, &InputOptions::new()),
        &[("a.fq:r", b"AC")],
        &[],
    );
}

#[test]
fn a_line_that_may_be_a_comment_or_letters_is_refused() {
    let loaded = load(
        "a.fa",
        b">a\nAC\n!note\n>b\n# note\nG",
        &InputOptions::new(),
    );
    expect(
        loaded,
        &[("a.fa:b", b"G")],
        &["a.fa:1: a line starts with '!'"],
    );
}
