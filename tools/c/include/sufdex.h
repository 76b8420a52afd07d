/* sufdex: an exact substring index that lives on disk. docs/c.md is the manual.
 *
 * A function that returns a status stores its results only if that is SUFDEX_OK, and otherwise sets
 * a handle that it was to give to NULL. It copies what it needs of its arguments. A pointer with a
 * length may be NULL if that is 0, and may hold any bytes. */

#ifndef SUFDEX_H
#define SUFDEX_H

/* cbindgen makes this file from tools/c/src. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The edition of this interface. It rises whenever a call, a flag or a field is added.
#define SUFDEX_INTERFACE_VERSION 1

// Opens an index that exists, only to read it. Any number of processes may.
#define SUFDEX_READ 0

// Opens an index that exists, to write it too. One handle at a time may.
#define SUFDEX_WRITE 1

// As SUFDEX_WRITE, but first creates the index if its folder is missing or empty.
#define SUFDEX_CREATE 2

// Matches in any letter case.
#define SUFDEX_IGNORE_CASE 1

// Takes only matches that have no letter, digit or _ beside them.
#define SUFDEX_WHOLE_WORDS 2

// Matches the original text, also in an index that folds.
#define SUFDEX_EXACT 4

// For sufdex_search: the pattern is a regex.
#define SUFDEX_REGEX 8

// For sufdex_locate: the hits come by document, and then by offset.
#define SUFDEX_SORTED 16

// Changes that are committed together or not at all. A large one is a bulk load, in bounded memory. One thread
// at a time may use it.
typedef struct sufdex_batch sufdex_batch;

// An open index. Any number of threads may use it at once.
typedef struct sufdex_index sufdex_index;

// The results of a query, from the state that the index had when it began. One thread at a time may use them.
typedef struct sufdex_results sufdex_results;

// SUFDEX_OK, or the kind of an error. Later versions may add kinds.
typedef int32_t sufdex_status;

// Bytes that belong to the library. No zero follows them.
typedef struct sufdex_bytes {
  // The first.
  const char *data;
  // Their number.
  size_t len;
} sufdex_bytes;

// One result. Only the library makes these, since later versions may add fields at the end.
typedef struct sufdex_hit {
  // The name of its document.
  struct sufdex_bytes name;
  // Where in the document the match starts, from 0. For a line, that is its first match.
  uint64_t offset;
  // Where the match ends.
  uint64_t end;
  // From sufdex_search, the number of the line, from 1. Otherwise it is 0.
  uint64_t line_number;
  // From sufdex_search, the line without its newline. Otherwise it is empty.
  struct sufdex_bytes line;
} sufdex_hit;

// The call has succeeded.
#define SUFDEX_OK 0

// A pointer, a flag, an option or a pattern does not suit, or a batch has failed before.
#define SUFDEX_INVALID 1

// There is no index at the path.
#define SUFDEX_NOT_FOUND 2

// Another writer has the index open.
#define SUFDEX_BUSY 3

// The handle cannot write.
#define SUFDEX_NOT_WRITABLE 4

// sufdex_cancel has stopped the call, which has committed nothing.
#define SUFDEX_CANCELLED 5

// The system has refused a file operation.
#define SUFDEX_IO 6

// Stored bytes are missing or altered.
#define SUFDEX_DAMAGED 7

// The system gives too little memory, or too few threads.
#define SUFDEX_NO_RESOURCES 8

// The path holds something else, or a newer format, or the index must be opened again.
#define SUFDEX_UNUSABLE 9

// A fault of sufdex itself.
#define SUFDEX_INTERNAL 10

// A document is past a limit, and is left out. A batch can go on after this error, and after no other.
#define SUFDEX_BAD_DOCUMENT 11

// A commit has failed, and could not be taken back. The index has all of it or none: open it again to see which.
#define SUFDEX_IN_DOUBT 12

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The SUFDEX_INTERFACE_VERSION that the library has. One that is lower than the header's lacks some of it.
uint32_t sufdex_interface_version(void);

// The cause and the place of the last error on this thread, in UTF-8. It belongs to the library, and
// lasts until this thread's next error.
const char *sufdex_error_message(void);

// The pages that the last query on this thread has read from storage. For results, those are all that
// they have read up to the last sufdex_next.
uint64_t sufdex_pages_read(void);

// Opens the index in the folder `path`. `mode` is SUFDEX_READ, SUFDEX_WRITE or SUFDEX_CREATE. `options` is
// NULL, or words such as "layout=tiny fold=case,accents". The caller owns `*index`, and gives it to
// sufdex_close.
sufdex_status sufdex_open(const char *path,
                          uint32_t mode,
                          const char *options,
                          struct sufdex_index **index);

// Finishes due merges, makes all commits durable, ends the index's threads and frees it, whatever the status.
// NULL does nothing. No other call may be using the handle. Results stay usable. So does a batch, and then the
// commits are only made durable: the rest waits until that ends, and no merge is finished.
sufdex_status sufdex_close(struct sufdex_index *index);

// Lets a handle that only reads see what has been committed since it was opened or last refreshed.
sufdex_status sufdex_refresh(const struct sufdex_index *index);

// Stops the queries and changes that are under way on this index and its batches, and its open results. Later
// calls run as usual. Any thread may call it, and so may a signal handler, but not once sufdex_close has begun.
void sufdex_cancel(const struct sufdex_index *index);

// Adds a document, in the place of any that has this name, and commits.
sufdex_status sufdex_add(const struct sufdex_index *index,
                         const char *name,
                         size_t name_len,
                         const char *text,
                         size_t text_len);

// Removes the document of this name, and commits. `was_there` may be NULL.
sufdex_status sufdex_remove(const struct sufdex_index *index,
                            const char *name,
                            size_t name_len,
                            bool *was_there);

// The caller owns `*batch`, and gives it to sufdex_batch_commit or sufdex_batch_abort.
sufdex_status sufdex_batch_begin(const struct sufdex_index *index, struct sufdex_batch **batch);

// As sufdex_add, within the batch.
sufdex_status sufdex_batch_add(struct sufdex_batch *batch,
                               const char *name,
                               size_t name_len,
                               const char *text,
                               size_t text_len);

// As sufdex_remove, within the batch.
sufdex_status sufdex_batch_remove(struct sufdex_batch *batch, const char *name, size_t name_len);

// Commits the batch, and frees it whatever the status.
sufdex_status sufdex_batch_commit(struct sufdex_batch *batch);

// Frees the batch, and commits none of it. NULL does nothing.
void sufdex_batch_abort(struct sufdex_batch *batch);

// Counts the hits of a pattern, those that overlap too. `flags` is 0, or several joined by |. A hit may have up
// to `errors` characters that are changed, inserted or left out.
sufdex_status sufdex_count(const struct sufdex_index *index,
                           const char *pattern,
                           size_t pattern_len,
                           uint32_t flags,
                           uint32_t errors,
                           uint64_t *count);

// Lists the hits that sufdex_count counts. The caller owns `*results`, and gives them to sufdex_results_free.
sufdex_status sufdex_locate(const struct sufdex_index *index,
                            const char *pattern,
                            size_t pattern_len,
                            uint32_t flags,
                            uint32_t errors,
                            struct sufdex_results **results);

// Lists the lines that match, by document and then by number, as grep does. It is otherwise as sufdex_locate.
sufdex_status sufdex_search(const struct sufdex_index *index,
                            const char *pattern,
                            size_t pattern_len,
                            uint32_t flags,
                            uint32_t errors,
                            struct sufdex_results **results);

// Sets `*hit` to the next result, or to NULL after the last and after an error. That belongs to `results`, and
// lasts until they are next used.
sufdex_status sufdex_next(struct sufdex_results *results,
                          const struct sufdex_hit **hit);

// Frees results, which need not have ended. NULL does nothing.
void sufdex_results_free(struct sufdex_results *results);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SUFDEX_H */
