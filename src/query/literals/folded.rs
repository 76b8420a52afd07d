//! From the literals of the original text to those of its fold.

use super::required::Required;
use super::step::Step;
use crate::Folding;

impl Required {
    /// Spellings that fold alike become one, so ignoring case takes no look-ups in an index that does.
    pub fn folded(self, folding: Folding) -> Self {
        let each = |all: Vec<Self>| Vec::from_iter(all.into_iter().map(|it| it.folded(folding)));
        match self {
            _ if !folding.folds() => self,
            Self::Sequence(steps) => Self::All(
                runs(steps, folding)
                    .into_iter()
                    .map(Self::Sequence)
                    .collect(),
            ),
            Self::Beginning(steps) => Self::Beginning(runs(steps, folding).swap_remove(0)),
            // A gap is spelt out by the first bytes of characters, which cannot be folded.
            Self::AcrossGaps(_) => Self::All(Vec::new()),
            Self::Near(_) => self,
            Self::All(all) => Self::All(each(all)),
            Self::Any(any) => Self::Any(each(any)),
        }
    }
}

/// The steps folded, and cut wherever one has bytes that are not UTF-8. In the text, those may be a part
/// of a character.
fn runs(steps: Vec<Step>, folding: Folding) -> Vec<Vec<Step>> {
    let fold = |strings: &[&[u8]]| {
        let mut strings = Vec::from_iter(strings.iter().map(|&it| folding.of(it).into_owned()));
        strings.sort_unstable();
        strings.dedup();
        Step::of(strings)
    };
    let (mut runs, mut run) = (Vec::new(), Vec::new());
    for step in steps {
        if step.strings.iter().all(|it| str::from_utf8(it).is_ok()) {
            run.push(fold(&Vec::from_iter(
                step.strings.iter().map(Vec::as_slice),
            )));
        } else if let [only] = &step.strings[..] {
            for chunk in only.utf8_chunks() {
                run.push(fold(&[chunk.valid().as_bytes()]));
                runs.extend((!chunk.invalid().is_empty()).then(|| std::mem::take(&mut run)));
            }
        } else {
            runs.push(std::mem::take(&mut run));
        }
    }
    runs.push(run);
    runs
}
