//! Opening an index and asking one query, with an empty log and with a full one.

use sufdex::{Index, Options};

use crate::{documents, new_index, percentile, seconds};

pub fn run(text: &[u8]) {
    let options = Options::new().background(false);
    let [empty, full] = [false, true].map(|fills_log| {
        let (folder, index) = new_index(&options);
        index.bulk_load(documents("", text)).unwrap();
        // As many as fit: each also counts its name and 64 bytes.
        let fitting = index.info().fresh_limit as usize / (crate::DOCUMENT_BYTES + 64 + 6);
        for (name, text) in documents("new", text).take(if fills_log { fitting } else { 0 }) {
            index.add(name, text).unwrap();
        }
        folder
    });
    let logged = Index::open_read_only(full.path()).unwrap().info().log_bytes;

    let mut samples = [Vec::new(), Vec::new()];
    for pattern in text.chunks(20).step_by(1000).take(1000) {
        for (folder, samples) in [&empty, &full].iter().zip(&mut samples) {
            let open = || Index::open_read_only(folder.path()).unwrap();
            samples.push(seconds(|| open().count(pattern).unwrap()));
        }
    }
    let [empty, full] = samples.map(|samples| 1e6 * percentile(&samples, 50));
    println!(
        "  {empty:.0} µs with no log, {full:.0} µs with {logged} bytes of it: {:.2} times",
        full / empty
    );
}
