//! Unpacking text with a segment's dictionary.
//!
//! zstd copies from a dictionary by a slow path, unless the output lies right behind it in memory.
//! So each thread unpacks into a buffer that starts with a copy of the dictionary.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, Weak};

use bytes::Bytes;
use self_cell::{MutBorrow, self_cell};
use zstd::zstd_safe::DDict;

use crate::locks::lock;
use crate::segment::compression;

/// zstd copies in wide steps where it has this much room to overshoot.
const SLACK_BYTES: usize = 64;

/// Enough for a page of the default size.
const LEAST_ROOM: usize = 64 << 10;

type Halves<'a> = (DDict<'a>, &'a mut [u8]);

self_cell!(
    /// The dictionary, and the room behind it.
    struct Buffer {
        owner: MutBorrow<Vec<u8>>,
        #[not_covariant]
        dependent: Halves,
    }
);

thread_local! {
    static LAST_USED: RefCell<Option<(Weak<Dictionary>, Buffer)>> = const { RefCell::new(None) };
}

pub struct Dictionary {
    bytes: Bytes,
    /// A buffer that no thread has. With it, going from segment to segment makes no new ones.
    spare: Mutex<Option<Buffer>>,
}

impl Dictionary {
    /// `None` if it is malformed.
    pub fn new(bytes: Bytes) -> Option<Arc<Self>> {
        let mut dictionary = Self {
            bytes,
            spare: Mutex::default(),
        };
        dictionary.spare = Some(dictionary.new_buffer(0)?).into();
        Some(Arc::new(dictionary))
    }

    fn new_buffer(&self, room: usize) -> Option<Buffer> {
        let len = self.bytes.len();
        let mut all = vec![0; len + room.max(LEAST_ROOM).next_power_of_two() + SLACK_BYTES];
        all[..len].copy_from_slice(&self.bytes);
        let buffer = Buffer::try_new(MutBorrow::new(all), |all| {
            let (bytes, room) = all.borrow_mut().split_at_mut(len);
            Ok::<_, ()>((DDict::try_create_by_reference(bytes).ok_or(())?, room))
        });
        buffer.ok()
    }

    /// Appends what `frame` holds, or returns `None` if it is malformed or has over `most` bytes.
    pub fn decompress(
        self: &Arc<Self>,
        frame: &[u8],
        most: usize,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        LAST_USED.with_borrow_mut(|last| {
            let is_another = |it: &mut (Weak<Self>, _)| it.0.as_ptr() != Arc::as_ptr(self);
            if let Some((other, buffer)) = last.take_if(is_another)
                && let Some(other) = other.upgrade()
            {
                *lock(&other.spare) = Some(buffer);
            }
            let own = last
                .take()
                .map(|it| it.1)
                .or_else(|| lock(&self.spare).take());
            let has_room = |it: &Buffer| it.with_dependent(|_, (_, room)| room.len() >= most);
            let buffer = own.filter(has_room).or_else(|| self.new_buffer(most))?;
            let (_, buffer) = last.insert((Arc::downgrade(self), buffer));
            buffer.with_dependent_mut(|_, (dictionary, room)| {
                let len = compression::decompress(frame, Some(dictionary), room);
                let len = len.filter(|&len| len <= most)?;
                out.extend_from_slice(&room[..len]);
                Some(())
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_that_go_from_one_dictionary_to_another_unpack_each_frame_with_its_own() {
        let rng = &mut fastrand::Rng::with_seed(5);
        let cases = [1, 1, 100].map(|copies| {
            let bytes = Vec::from_iter((0..2000).map(|_| rng.u8(b'a'..=b'z')));
            let text = [&bytes[1500..], &bytes[..700], &bytes[1900..]]
                .concat()
                .repeat(copies);
            let mut zstd = zstd::bulk::Compressor::with_dictionary(3, &bytes).unwrap();
            let frame = zstd.compress(&text).unwrap();
            assert!(frame.len() < 100);
            (bytes, text, frame)
        });
        let open = |case: usize| Dictionary::new(cases[case].0.clone().into()).unwrap();
        let shared = [0, 1, 2].map(open);
        std::thread::scope(|scope| {
            for mut rng in [1, 2, 3].map(fastrand::Rng::with_seed) {
                let (cases, shared, open) = (&cases, &shared, &open);
                scope.spawn(move || {
                    for _ in 0..300 {
                        let (case, mut out) = (rng.usize(..3), vec![b'>']);
                        let dictionary = match rng.bool() {
                            true => Arc::clone(&shared[case]),
                            false => open(case),
                        };
                        let (_, text, frame) = &cases[case];
                        dictionary.decompress(frame, text.len(), &mut out).unwrap();
                        assert!(out[0] == b'>' && out[1..] == *text);
                    }
                });
            }
        });
        assert!(
            shared[0]
                .decompress(&cases[0].2, 1299, &mut Vec::new())
                .is_none()
        );
    }
}
