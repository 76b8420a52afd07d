// Included by the unit tests and by the integration tests.

/// Where `pattern` starts in `text`, by trying every offset.
pub fn occurrences(text: &[u8], pattern: &[u8]) -> Vec<u64> {
    let windows = text.windows(pattern.len()).zip(0..);
    let found = windows.filter(|(window, _)| window[0] == pattern[0] && *window == pattern);
    found.map(|(_, offset)| offset).collect()
}

/// About `size` bytes of noise, runs, periods and copies, in documents that may be empty or equal.
pub fn random_documents(rng: &mut Rng, size: usize) -> Vec<Vec<u8>> {
    let alphabet: Vec<u8> = match rng.u32(..6) {
        0 => vec![0, 255],
        1 => b"ACGT".to_vec(),
        2 => b"etaoin shrdlu\n".to_vec(),
        3 => (0..=255).filter(|&byte| byte != 77).collect(),
        4 => (0..rng.usize(1..6)).map(|_| rng.u8(..)).collect(),
        _ => (0..=255).collect(),
    };
    let noise = |rng: &mut Rng, len: usize| -> Vec<u8> {
        let bytes = (0..len).map(|_| alphabet[rng.usize(..alphabet.len())]);
        bytes.collect()
    };
    let longest = [4, 40, size / 8, size][rng.usize(..4)].max(1);
    let mut documents: Vec<Vec<u8>> = Vec::new();
    let mut total = 0;
    while total < size {
        let mut document = Vec::new();
        for _ in 0..rng.usize(..4) {
            let len = rng.usize(..=longest);
            match (rng.u32(..4), rng.choice(&documents)) {
                (0, Some(earlier)) => document.extend(&earlier[rng.usize(..=earlier.len() / 2)..]),
                (1, _) => {
                    let period = [1, 2, 7, 300][rng.usize(..4)];
                    document.extend(noise(rng, period).iter().cycle().take(len));
                }
                _ => document.extend(noise(rng, len)),
            }
        }
        total += document.len() + 1;
        documents.push(document);
    }
    documents
}

/// Patterns around every length that matters: present, nearly present, and across document ends.
pub fn random_patterns(rng: &mut Rng, documents: &[Vec<u8>], count: usize) -> Vec<Vec<u8>> {
    let separator: &[u8] = if rng.bool() { b"" } else { b"\0" };
    let text = documents.join(separator);
    let patterns = (0..count).map(|_| {
        let len = [1, 2, 3, 4, 5, 9, 16, 30, 255, 256, 257, 262, 511, 512, 1500][rng.usize(..15)];
        let start = rng.usize(..=text.len());
        let mut pattern = text[start..text.len().min(start + len)].to_vec();
        if pattern.is_empty() {
            pattern.push(rng.u8(..));
        } else if rng.u32(..4) == 0 {
            let at = rng.usize(..pattern.len());
            pattern[at] ^= 1 << rng.u32(..8);
        }
        pattern
    });
    patterns.collect()
}

/// Any layout, with or without compressed text, and either index of the fresh tier.
pub fn with_random_layout(rng: &mut Rng, options: Options) -> Options {
    let points = [Points::KdTree, Points::RTree, Points::Wavelet][rng.usize(..3)];
    let layout = match rng.u32(..9) {
        6 | 7 => Layout::compact(),
        8 => Layout::compact_with(rng.u32(4..=64)),
        0 | 1 => Layout::Pat,
        2 | 3 => Layout::sparse_with(rng.u32(1..=4), points),
        _ => Layout::sparse_with(rng.u32(5..=16), points),
    };
    let fresh_index = [FreshIndex::SuffixTree, FreshIndex::SuffixArray][rng.usize(..2)];
    // Drawn apart, so that the other choices do not depend on it.
let leaf_pages = [0, 0, 0, 1, 2, 4, 16][rng.clone().usize(..7)]; let leaf_pages = if matches!(layout, Layout::Sparse { .. }) { 0 } else { leaf_pages };
let options = options.fresh_index(fresh_index).leaf_pages(leaf_pages);
    options.layout(layout).compress_text(rng.u32(..3) > 0)
}
