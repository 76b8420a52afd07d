//! How an index is created and opened.

use std::path::PathBuf;
use std::time::Duration;

use super::MergePolicy;
use crate::memory::Budget;
use crate::pager::{PageVisit, Tracer};
use crate::storage::Counting;
use crate::{ByteCounter, Folding, FreshIndex, Layout, TokenWidth};
use crate::{Error, Result};

/// Settings for creating or opening an [`Index`](crate::Index).
///
/// An index keeps its page size, its folding and its kind (text, trees, tokens or word starts) for life. It also
/// remembers its layout, text compression, segment size, fresh limit and merge policy: a writer that
/// gives one changes it for good, with its first commit or when it [closes](crate::Index::close). The other
/// options are for one handle.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// let index = sufdex::Options::new()
///     .page_size(16 << 10)
///     .pool_bytes(8 << 20)
///     .create(folder.path())?;
/// assert_eq!(index.info().page_size, 16 << 10);
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Options {
    pub(crate) page_size: Option<usize>,
    pub(crate) layout: Option<Layout>,
    pub(crate) leaf_pages: Option<u32>,
    pub(crate) compresses_text: Option<bool>,
    pub(crate) holds_trees: Option<bool>,
    pub(crate) word_starts: Option<bool>,
    pub(crate) tokens: Option<TokenWidth>,
    pub(crate) folding: Option<Folding>,
    pub(crate) fields: Vec<String>,
    pub(crate) pool_bytes: usize,
    pub(crate) pin_bytes: Option<u64>,
    pub(crate) mmap: bool,
    pub(crate) cache_folder: Option<PathBuf>,
    pub(crate) cache_bytes: u64,
    pub(crate) threads: usize,
    pub(crate) memory_bytes: Option<usize>,
    pub(crate) temp_folder: Option<PathBuf>,
    pub(crate) segment_bytes: Option<u64>,
    pub(crate) fresh_bytes: Option<u64>,
    pub(crate) policy: Option<MergePolicy>,
    pub(crate) flush_age: Duration,
    pub(crate) wait: Duration,
    pub(crate) durable: bool,
    pub(crate) background: bool,
    pub(crate) fresh_index: FreshIndex,
    pub(crate) eager_fresh_index: bool,
    pub(crate) counting: Counting,
    pub(crate) tracer: Option<Tracer>,
}

impl Default for Options {
    fn default() -> Self {
        // Before the caller starts a thread to open the index on, which would reserve a heap.
        crate::memory::measure_address_space();
        Self {
            page_size: None,
            layout: None,
            leaf_pages: None,
            compresses_text: None,
            holds_trees: None,
            word_starts: None,
            tokens: None,
            folding: None,
            fields: Vec::new(),
            pool_bytes: 64 << 20,
            pin_bytes: None,
            mmap: false,
            cache_folder: None,
            cache_bytes: 1 << 30,
            threads: 0,
            memory_bytes: None,
            temp_folder: None,
            segment_bytes: None,
            fresh_bytes: None,
            policy: None,
            flush_age: Duration::from_secs(300),
            wait: Duration::ZERO,
            durable: true,
            background: true,
            fresh_index: FreshIndex::default(),
            eager_fresh_index: false,
            counting: Counting::default(),
            tracer: None,
        }
    }
}

impl Options {
    pub(crate) fn check_memory(&self) -> Result<()> {
        let Some(bytes) = self.memory_bytes.filter(|&bytes| bytes < Budget::MIN_BYTES) else {
            return Ok(());
        };
        let least = Budget::MIN_BYTES >> 20;
        Err(Error::invalid(format!(
            "the memory budget must be at least {least}M, not {bytes} bytes"
        )))
    }

    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The size of a page: a power of two from 1 KiB to 128 KiB, by default 4 KiB. An index keeps
    /// the size that it was created with, and opening it with another is an error.
    pub fn page_size(mut self, bytes: usize) -> Self {
        self.page_size = Some(bytes);
        self
    }

    /// The layout of new segments, by default [`Layout::Pat`]. Segments of any layouts can be in
    /// one index, and [`Index::compact`](crate::Index::compact) converts them all.
    ///
    /// ```
    /// # use sufdex::{Layout, Options};
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// let index = Options::new().layout(Layout::sparse(4)).create(folder.path())?;
    /// index.bulk_load([("a", "abracadabra")])?;
    /// assert_eq!(index.count("bra")?.value, 2);
    /// # Ok(())
    /// # }
    /// ```
    pub fn layout(mut self, layout: Layout) -> Self {
        self.layout = Some(layout);
        self
    }

    /// Makes the leaves of the tree name pages of the text, up to so many each, in place of positions.
    /// From 1 to 16, more is smaller and reads more pages. 0 is whole positions. This changes the
    /// [layout](Self::layout) that is given or remembered, which must not be the sparse one.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// let index = sufdex::Options::new().word_starts(true).leaf_pages(2).create(folder.path())?;
    /// assert_eq!(index.info().layout.to_string(), "pat:2");
    /// # Ok(())
    /// # }
    /// ```
    pub fn leaf_pages(mut self, pages: u32) -> Self {
        self.leaf_pages = Some(pages);
        self
    }

    /// Whether the index holds XML and JSON as trees, for the `tree` module, instead of text. That
    /// is fixed when it is created, and opening it as the other kind is an error.
    pub fn trees(mut self, trees: bool) -> Self {
        self.holds_trees = Some(trees);
        self
    }

    /// Whether only the starts of words are indexed, which for prose takes a fifth of the space. A
    /// word is a run of ASCII letters, digits, `_` and bytes above 127. This
    /// changes answers: a hit must then begin where a word does. It is fixed when the index is
    /// created, and needs a Pat layout.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// let index = sufdex::Options::new().word_starts(true).create(folder.path())?;
    /// index.bulk_load([("a", "the other theme")])?;
    /// assert_eq!(index.count("the")?.value, 2);
    /// # Ok(())
    /// # }
    /// ```
    pub fn word_starts(mut self, word_starts: bool) -> Self {
        self.word_starts = Some(word_starts);
        self
    }

    /// Makes the index one of token ids, whose texts and patterns are
    /// [`Symbols::Tokens`](crate::Symbols::Tokens). A hit never starts inside a token, and offsets and
    /// lengths count tokens. This is fixed when the index is created, and needs a Pat layout.
    pub fn tokens(mut self, width: TokenWidth) -> Self {
        self.tokens = Some(width);
        self
    }

    /// Makes plain patterns match whatever is equal once it is folded. Offsets, lines and documents stay
    /// those of the original text, and a regex still matches that.
    ///
    /// This is fixed when the index is created, and makes [`Layout::tiny`] its default. The sparse
    /// layout, trees and tokens cannot fold. It needs the feature `fold`.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # if !cfg!(feature = "fold") { return Ok(()); }
    /// let index = sufdex::Options::new().fold(sufdex::Folding::ALL).create(folder.path())?;
    /// index.bulk_load([("a", "Un CAFÉ,\n noir")])?;
    /// let hit = index.locate("cafe noir")?.next().expect("there is one")?;
    /// assert_eq!((hit.offset, hit.end), (3, 15));
    /// # Ok(())
    /// # }
    /// ```
    pub fn fold(mut self, folding: Folding) -> Self {
        self.folding = Some(folding);
        self
    }

    /// Names members of the documents' [metadata](crate::Batch::add_with_metadata), which must be a JSON
    /// object, to [filter](crate::Filter), [group](crate::Snapshot::count_by) and [sort](crate::Sort) by. A load
    /// keeps them from each record. `file_size` and `file_modified` are those of a document's file.
    ///
    /// Each is `NAME` or `NAME:TYPE`, with the name of a [`FieldType`](crate::FieldType). Without a type, its
    /// first value settles that. A document with a value of another type is an
    /// [`Error::Input`](crate::Error::Input).
    ///
    /// They are remembered, beside any that the index has, up to 64 in all. `NAME:none` drops one. Segments from
    /// before a field was named have no values for it, until [`Index::compact`](crate::Index::compact).
    pub fn fields<S: Into<String>>(mut self, fields: impl IntoIterator<Item = S>) -> Self {
        self.fields = fields.into_iter().map(Into::into).collect();
        self
    }

    /// Whether new segments compress their text, as they do by default. That takes no more page
    /// reads, but each read of text takes some microseconds longer.
    pub fn compress_text(mut self, compress: bool) -> Self {
        self.compresses_text = Some(compress);
        self
    }

    /// The most bytes of pages that the buffer pool holds, by default 64 MiB. Text counts at its
    /// size once decompressed. The pool grows as it is used. With 0, every page that is not pinned
    /// is read each time it is needed.
    pub fn pool_bytes(mut self, bytes: u64) -> Self {
        self.pool_bytes = bytes as usize;
        self
    }

    /// The most bytes of upper tree levels and directories that are read at opening and kept,
    /// beside the pool. By default: the roots, and within 0.1% of the index the levels below them.
    /// In the Pat layout, about 1.5% of the index brings a count from three page reads down to two.
    /// The compact layout takes up to 1% of the text by default.
    ///
    /// A large segment's dictionary and bitmap of long lines, and the compact layout's set of anchors,
    /// count against this, but are kept whatever it is. They take at most 148 KiB for each segment,
    /// and [`Info::resident_bytes`](crate::Info::resident_bytes) has their size.
    pub fn pin_bytes(mut self, bytes: u64) -> Self {
        self.pin_bytes = Some(bytes);
        self
    }

    /// Fetches pages through a memory map instead of `pread`. Checksums and page counts are the
    /// same either way.
    ///
    /// With a map, a disk error, or another program truncating a file of the index, ends the
    /// process with a signal instead of returning an error.
    pub fn mmap(mut self, mmap: bool) -> Self {
        self.mmap = mmap;
        self
    }

    /// Keeps the pages of a remote index in this local folder too, which is created if it is missing.
    /// Any processes and indexes may share one, and it may be deleted at any time.
    pub fn cache_folder(mut self, path: impl Into<PathBuf>) -> Self {
        self.cache_folder = Some(path.into());
        self
    }

    /// The most that the [cache](Self::cache_folder) holds, by default 1 GiB. The pages that were
    /// used longest ago go first.
    pub fn cache_bytes(mut self, bytes: u64) -> Self {
        self.cache_bytes = bytes;
        self
    }

    /// The threads that build a segment, at most 1024. The default, 0, means one for each core in
    /// bulk loads and compaction, and half as many in flushes and merges. No more are used than one
    /// for each 8 MiB of [memory](Self::memory_bytes). The bytes written do not depend on it.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// The memory that bulk loads, flushes, merges and [`Index::verify`](crate::Index::verify) share, at least 16 MiB.
    /// What does not fit goes to [temporary files](Self::temp_folder); the bytes written do not
    /// depend on it. The default is a quarter of the machine's or the container's memory. No more
    /// is used than half of `ulimit -d`, or a quarter of what `ulimit -v` leaves.
    ///
    /// The buffer pool, the pinned pages and the fresh tier have limits of their own.
    pub fn memory_bytes(mut self, bytes: u64) -> Self {
        self.memory_bytes = Some(bytes as usize);
        self
    }

    /// The folder for temporary files: by default the index's own, and for a read-only handle the
    /// system's. They take up to 4 times the text of the segment that is being built. They have
    /// no names, so they are gone however the process ends.
    pub fn temp_folder(mut self, path: impl Into<PathBuf>) -> Self {
        self.temp_folder = Some(path.into());
        self
    }

    /// A segment is closed with the document that brings it to this much text, and no segments
    /// are merged that together have more. Each segment costs a query its own page reads.
    ///
    /// At most 64 TiB. The default, 0, means half the memory of whichever machine or container
    /// writes, because building a segment is slow unless the system can cache its text. It is at
    /// most a fifth of what `ulimit -v` leaves, because that text is mapped.
    pub fn segment_bytes(mut self, bytes: u64) -> Self {
        self.segment_bytes = Some(bytes);
        self
    }

    /// The log is flushed to a segment when it holds this much text, counting names and 256 bytes
    /// for each change too: by default 2 MiB, and at most 256 MiB. Larger batches go straight to
    /// segments. Opening an index reads up to twice this much, and the trees over it take about 20
    /// times its size in memory.
    pub fn fresh_limit(mut self, bytes: u64) -> Self {
        self.fresh_bytes = Some(bytes);
        self
    }

    /// The log is also flushed when its first commit is this old, by default after 5 minutes.
    pub fn flush_age(mut self, age: Duration) -> Self {
        self.flush_age = age;
        self
    }

    /// Which segments are merged.
    pub fn merge_policy(mut self, policy: MergePolicy) -> Self {
        self.policy = Some(policy);
        self
    }

    /// How long opening an index for writing waits for another writer to close it, before it fails
    /// with [`Error::Locked`](crate::Error::Locked). By default it does not wait. Writers that wait
    /// take their turns in no set order.
    pub fn wait(mut self, time: Duration) -> Self {
        self.wait = time;
        self
    }

    /// Whether a commit is synced to disk before it returns, as it is by default.
    ///
    /// Without that, a power cut can lose the commits since the last [`Index::sync`](crate::Index::sync): each whole,
    /// and from some point on. The end of the process alone loses nothing.
    pub fn durable(mut self, durable: bool) -> Self {
        self.durable = durable;
        self
    }

    /// Whether flushes and merges run on background threads, as they do by default. Without those,
    /// they are done by [`Index::finish_merges`](crate::Index::finish_merges), and by commits that cannot go on otherwise.
    pub fn background(mut self, background: bool) -> Self {
        self.background = background;
        self
    }

    /// What indexes the documents that are in no segment yet.
    pub fn fresh_index(mut self, index: FreshIndex) -> Self {
        self.fresh_index = index;
        self
    }

    /// Whether the fresh tier keeps its index from the start. By default its documents are scanned
    /// for the first 500 queries, and the next one builds the index. Turning this on makes opening
    /// and adding slower, but the time of queries even.
    pub fn eager_fresh_index(mut self, eager: bool) -> Self {
        self.eager_fresh_index = eager;
        self
    }

    /// Calls `listener` for every page that a query of the handle asks for, on the thread that asks.
    /// Unlike [`Index::explain`](crate::Index::explain), this serves any query and has no limit. A
    /// handle that writes also asks for pages, to find names and to merge.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # sufdex::Index::create(folder.path())?.bulk_load([("a", "banana")])?;
    /// let (sender, trace) = std::sync::mpsc::channel();
    /// let options = sufdex::Options::new().trace_pages(move |visit| drop(sender.send(visit)));
    /// let io = options.open_read_only(folder.path())?.count("ana")?.io;
    /// let reads = trace.try_iter().filter(|it| it.source == sufdex::PageSource::Storage);
    /// assert_eq!(reads.count() as u64, io.pages_read());
    /// # Ok(())
    /// # }
    /// ```
    pub fn trace_pages(mut self, listener: impl Fn(PageVisit) + Send + Sync + 'static) -> Self {
        self.tracer = Some(Tracer::new(listener));
        self
    }

    /// Adds to `counter` every byte that the handle reads or writes: of the index's files, of
    /// temporary files and of inputs.
    pub fn byte_counter(mut self, counter: &ByteCounter) -> Self {
        self.counting = Counting(Some(counter.clone()));
        self
    }
}
