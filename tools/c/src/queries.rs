//! Counting, locating and searching.

use std::ffi::c_char;
use std::ptr::NonNull;

use sufdex::{Document, LocateOptions, SearchOptions};

use crate::calls::{PAGES_READ, Result, Status, bytes, call, give, invalid, required, take};
use crate::index::{Index, index_at};

/// Matches in any letter case.
pub const SUFDEX_IGNORE_CASE: u32 = 1;
/// Takes only matches that have no letter, digit or _ beside them.
pub const SUFDEX_WHOLE_WORDS: u32 = 2;
/// Matches the original text, also in an index that folds.
pub const SUFDEX_EXACT: u32 = 4;
/// For sufdex_search: the pattern is a regex.
pub const SUFDEX_REGEX: u32 = 8;
/// For sufdex_locate: the hits come by document, and then by offset.
pub const SUFDEX_SORTED: u32 = 16;

/// Bytes that belong to the library. No zero follows them.
#[repr(C)]
pub struct Bytes {
    /// The first.
    pub data: *const c_char,
    /// Their number.
    pub len: usize,
}

/// One result. Only the library makes these, since later versions may add fields at the end.
#[repr(C)]
pub struct Hit {
    /// The name of its document.
    pub name: Bytes,
    /// Where in the document the match starts, from 0. For a line, that is its first match.
    pub offset: u64,
    /// Where the match ends.
    pub end: u64,
    /// From sufdex_search, the number of the line, from 1. Otherwise it is 0.
    pub line_number: u64,
    /// From sufdex_search, the line without its newline. Otherwise it is empty.
    pub line: Bytes,
}

enum Stream {
    Hits(sufdex::Results<sufdex::Hit>),
    Lines(sufdex::Results<sufdex::Line>),
}

/// The results of a query, from the state that the index had when it began. One thread at a time may use them.
pub struct Results {
    stream: Stream,
    /// With what it points into.
    current: Option<(Hit, Document, Vec<u8>)>,
}

impl Bytes {
    fn of(bytes: &[u8]) -> Self {
        let data = if bytes.is_empty() {
            c"".as_ptr()
        } else {
            bytes.as_ptr().cast()
        };
        Self {
            data,
            len: bytes.len(),
        }
    }
}

impl Results {
    fn new(stream: Stream) -> Self {
        let results = Self {
            stream,
            current: None,
        };
        results.note_pages();
        results
    }

    fn note_pages(&self) {
        PAGES_READ.set(match &self.stream {
            Stream::Hits(it) => it.io().pages_read(),
            Stream::Lines(it) => it.io().pages_read(),
        });
    }

    fn advance(&mut self) -> Result<Option<&Hit>> {
        let next = match &mut self.stream {
            Stream::Hits(hits) => hits
                .next()
                .map(|it| it.map(|it| (it.document, it.offset..it.end, 0, Vec::new()))),
            Stream::Lines(lines) => lines.next().map(|it| {
                it.map(|it| {
                    (
                        it.document,
                        it.hit_offset.unwrap_or(it.offset)..it.hit_end.unwrap_or(it.end),
                        it.number,
                        it.text,
                    )
                })
            }),
        };
        self.note_pages();
        self.current = next
            .transpose()?
            .map(|(document, range, line_number, text)| {
                let (name, line) = (Bytes::of(document.name()), Bytes::of(&text));
                (
                    Hit {
                        name,
                        offset: range.start,
                        end: range.end,
                        line_number,
                        line,
                    },
                    document,
                    text,
                )
            });
        Ok(self.current.as_ref().map(|it| &it.0))
    }
}

/// Says whether a flag is set, once it is sure that the query takes all that are.
fn flags_of(flags: u32, own: u32) -> Result<impl Fn(u32) -> bool> {
    match flags & !(SUFDEX_IGNORE_CASE | SUFDEX_WHOLE_WORDS | SUFDEX_EXACT | own) {
        0 => Ok(move |flag| flags & flag != 0),
        others => Err(invalid(format!(
            "this query does not take the flags {others:#x}"
        ))),
    }
}

fn locate_options(has: impl Fn(u32) -> bool, errors: u32) -> LocateOptions {
    let options = LocateOptions::new()
        .ignore_case(has(SUFDEX_IGNORE_CASE))
        .whole_words(has(SUFDEX_WHOLE_WORDS))
        .exact(has(SUFDEX_EXACT))
        .sorted(has(SUFDEX_SORTED));
    if errors > 0 {
        options.errors(errors)
    } else {
        options
    }
}

/// Counts the hits of a pattern, those that overlap too. `flags` is 0, or several joined by |. A hit may have up
/// to `errors` characters that are changed, inserted or left out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_count(
    index: *const Index,
    pattern: *const c_char,
    pattern_len: usize,
    flags: u32,
    errors: u32,
    count: *mut u64,
) -> Status {
    // SAFETY: the caller keeps to the header's rules for pointers.
    call(|| unsafe {
        let (index, pattern) = (
            index_at(index)?,
            bytes(pattern, pattern_len, "the pattern")?,
        );
        let (out, options) = (
            required(NonNull::new(count), "the place for the count")?,
            locate_options(flags_of(flags, 0)?, errors),
        );
        let answer = index
            .cancellations
            .run(|| index.inner.count_with(pattern, &options))?;
        PAGES_READ.set(answer.io.pages_read());
        out.write(answer.value);
        Ok(())
    })
}

/// Lists the hits that sufdex_count counts. The caller owns `*results`, and gives them to sufdex_results_free.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_locate(
    index: *const Index,
    pattern: *const c_char,
    pattern_len: usize,
    flags: u32,
    errors: u32,
    results: *mut *mut Results,
) -> Status {
    // SAFETY: the caller keeps to the header's rules for pointers.
    unsafe {
        give(results, || {
            let (index, pattern) = (
                index_at(index)?,
                bytes(pattern, pattern_len, "the pattern")?,
            );
            let options = locate_options(flags_of(flags, SUFDEX_SORTED)?, errors);
            let hits = index
                .cancellations
                .run(|| index.inner.locate_with(pattern, &options))?;
            Ok(Results::new(Stream::Hits(hits)))
        })
    }
}

/// Lists the lines that match, by document and then by number, as grep does. It is otherwise as sufdex_locate.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_search(
    index: *const Index,
    pattern: *const c_char,
    pattern_len: usize,
    flags: u32,
    errors: u32,
    results: *mut *mut Results,
) -> Status {
    // SAFETY: the caller keeps to the header's rules for pointers.
    unsafe {
        give(results, || {
            let (index, pattern) = (
                index_at(index)?,
                bytes(pattern, pattern_len, "the pattern")?,
            );
            let has = flags_of(flags, SUFDEX_REGEX)?;
            let options = SearchOptions::new()
                .ignore_case(has(SUFDEX_IGNORE_CASE))
                .whole_words(has(SUFDEX_WHOLE_WORDS))
                .exact(has(SUFDEX_EXACT))
                .regex(has(SUFDEX_REGEX));
            let options = if errors > 0 {
                options.errors(errors)
            } else {
                options
            };
            let lines = index
                .cancellations
                .run(|| index.inner.search(&options.build([pattern])?))?;
            Ok(Results::new(Stream::Lines(lines)))
        })
    }
}

/// Sets `*hit` to the next result, or to NULL after the last and after an error. That belongs to `results`, and
/// lasts until they are next used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_next(results: *mut Results, hit: *mut *const Hit) -> Status {
    // SAFETY: the caller keeps to the header's rules for pointers.
    call(|| unsafe {
        let out = required(NonNull::new(hit), "the place for the hit")?;
        out.write(std::ptr::null());
        if let Some(next) = required(results.as_mut(), "the results")?.advance()? {
            out.write(next);
        }
        Ok(())
    })
}

/// Frees results, which need not have ended. NULL does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_results_free(results: *mut Results) {
    call(|| {
        // SAFETY: the caller gives up the handle.
        drop(unsafe { take(results) });
        Ok(())
    });
}
