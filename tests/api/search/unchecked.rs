//! In the compact layout a search checks the lines of a literal's candidates, and does not confirm them first.

use fastrand::Rng;
use sufdex::{Layout, Options, QueryKind, SearchOptions};

use super::found;
use super::reference::{Reference, expected};
use super::support::{index_of, prose};

fn confirms_in_text(plan: &[String]) -> bool {
    plan.concat().contains("check those in the text")
}

#[test]
fn false_candidates_in_other_lines_and_documents_change_nothing() {
    let rng = &mut Rng::with_seed(1);
    let words =
        Vec::from_iter((0..20).map(|_| String::from_iter((0..14).map(|_| rng.lowercase()))));
    // The ends of a word start lines and documents, so its false candidates lie before those.
    let mut texts = vec![prose(rng, 600_000)];
    for word in &words {
        for start in (0..8).chain([0; 20]) {
            let end = &word[start..];
            texts.push(format!("{end}\n\n{end}").into_bytes());
            texts.push(Vec::new());
        }
    }
    rng.shuffle(&mut texts);
    let (_folder, index) = index_of(&texts, &Options::new().layout(Layout::compact()));

    let mut spared = 0;
    for word in &words {
        let search = SearchOptions::new().build([word]).unwrap();
        let reference = Reference::new(word, false, false);
        let right = texts.iter().enumerate().flat_map(|(number, text)| {
            let name = number.to_string();
            expected(name.as_bytes(), text, &reference, usize::MAX, (0, 0))
        });
        assert!(found(&index, &search) == Vec::from_iter(right), "{word}");

        let located = index.explain(QueryKind::Locate, word).unwrap();
        spared += usize::from(confirms_in_text(&located.plan));
        assert!(!confirms_in_text(
            &index.explain_search(&search).unwrap().plan
        ));
    }
    assert!(spared > 0);
}
