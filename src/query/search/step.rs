//! The pieces that a run of literals is made of.

/// One of these strings stands here.
pub type Step = Vec<Vec<u8>>;

/// The same run, with each fixed string cut into steps of at most `len` bytes.
pub fn cut_to(len: usize, run: &[Step]) -> Vec<Step> {
    let cut = |step: &Step| match &step[..] {
        [only] if only.len() > len => only.chunks(len).map(|it| vec![it.to_vec()]).collect(),
        _ => vec![step.clone()],
    };
    run.iter().flat_map(cut).collect()
}
