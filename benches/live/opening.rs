//! Opening an index and asking one query, with an empty log and with a full one.

use sufdex::{Index, Options};

use crate::{documents, new_index, percentile, seconds};

pub fn run(text: &[u8]) {
    for document_bytes in [crate::DOCUMENT_BYTES, 40] {
        compare(text, document_bytes);
    }
}

fn compare(text: &[u8], document_bytes: usize) {
    let options = Options::new().background(false).durable(false);
    let [empty, full] = [false, true].map(|fills_log| {
        let (folder, index) = new_index(&options);
        index.bulk_load(documents("", text)).unwrap();
        // As many as fit: each also counts its name and 256 bytes.
        let fitting = index.info().fresh_limit as usize / (document_bytes + 8 + 256);
        let added = text
            .chunks(document_bytes)
            .take(if fills_log { fitting } else { 0 });
        for (number, text) in added.enumerate() {
            index.add(format!("new{number:05}"), text).unwrap();
        }
        folder
    });
    let logged = Index::open_read_only(full.path())
        .unwrap()
        .info()
        .fresh_documents;

    let mut samples = [Vec::new(), Vec::new()];
    for pattern in text.chunks(20).step_by(1000).take(1000) {
        for (folder, samples) in [&empty, &full].iter().zip(&mut samples) {
            let open = || Index::open_read_only(folder.path()).unwrap();
            samples.push(seconds(|| open().count(pattern).unwrap()));
        }
    }
    let [empty, full] = samples.map(|samples| 1e6 * percentile(&samples, 50));
    println!(
        "  {empty:.0} µs with no log, {full:.0} µs with {logged} documents of {document_bytes} bytes in it: {:.2} times",
        full / empty
    );
}
