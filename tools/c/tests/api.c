/* Goes through every function of the header. Its argument is an empty folder. */

#define _POSIX_C_SOURCE 200809L

#include <assert.h>
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sufdex.h"

#define TEXT(literal) literal, sizeof(literal) - 1
#define OK(call) assert((call) == SUFDEX_OK)

static uint64_t count(sufdex_index *index, const char *pattern, size_t len, uint32_t flags,
                      uint32_t errors) {
  uint64_t hits;
  OK(sufdex_count(index, pattern, len, flags, errors, &hits));
  return hits;
}

static int threads(void) {
  DIR *tasks = opendir("/proc/self/task");
  int entries = 0;
  while (readdir(tasks) != NULL) entries++;
  closedir(tasks);
  return entries - 2;
}

static void refusals(const char *path) {
  sufdex_index *index = (sufdex_index *)path;
  assert(sufdex_open("no-such-folder", SUFDEX_READ, NULL, &index) == SUFDEX_NOT_FOUND);
  assert(index == NULL && strstr(sufdex_error_message(), "no-such-folder"));
  assert(sufdex_open(path, 7, NULL, &index) == SUFDEX_INVALID);
  assert(sufdex_open(path, SUFDEX_CREATE, "colour=red", &index) == SUFDEX_INVALID);
  assert(sufdex_open(path, SUFDEX_CREATE, "threads=many", &index) == SUFDEX_INVALID);
  assert(sufdex_open(path, SUFDEX_CREATE, NULL, NULL) == SUFDEX_INVALID);
  assert(sufdex_add(NULL, TEXT("a"), TEXT("b")) == SUFDEX_INVALID);
  assert(sufdex_batch_commit(NULL) == SUFDEX_INVALID);
  OK(sufdex_close(NULL));
  sufdex_cancel(NULL);
  sufdex_batch_abort(NULL);
  sufdex_results_free(NULL);
}

static void changes(sufdex_index *index) {
  bool was_there;
  sufdex_batch *batch;
  OK(sufdex_add(index, TEXT("a\0b"), TEXT("banana\0Banana\nreceive")));
  OK(sufdex_add(index, TEXT("empty"), NULL, 0));
  assert(sufdex_add(index, TEXT("a"), NULL, 1) == SUFDEX_INVALID);
  OK(sufdex_remove(index, TEXT("empty"), &was_there));
  assert(was_there);
  OK(sufdex_remove(index, TEXT("empty"), &was_there));
  assert(!was_there);

  OK(sufdex_batch_begin(index, &batch));
  OK(sufdex_batch_remove(batch, TEXT("a\0b")));
  sufdex_batch_abort(batch);
  assert(count(index, TEXT("ana"), 0, 0) == 4);

  /* This is past what goes to the log, so it is built as a segment. */
  enum { LEN = 2200000 };
  char *text = malloc(LEN);
  for (int at = 0; at < LEN; at++) text[at] = at % 100 == 99 ? '\n' : 'x';
  OK(sufdex_batch_begin(index, &batch));
  assert(sufdex_batch_add(batch, text, 70000, TEXT("a long name")) == SUFDEX_BAD_DOCUMENT);
  OK(sufdex_batch_add(batch, TEXT("large"), text, LEN));
  OK(sufdex_batch_commit(batch));
  free(text);
}

static void queries(sufdex_index *index) {
  uint64_t hits;
  sufdex_results *results;
  const sufdex_hit *hit;
  assert(count(index, TEXT("x\nx"), 0, 0) == 21999 && sufdex_pages_read() > 0);
  assert(count(index, TEXT("x\nx"), 0, 0) == 21999 && sufdex_pages_read() == 0);
  assert(count(index, TEXT("BANANA"), SUFDEX_IGNORE_CASE, 0) == 2);
  assert(count(index, TEXT("ana"), SUFDEX_WHOLE_WORDS, 0) == 0);
  assert(count(index, TEXT("recieve"), 0, 2) == 1);
  assert(sufdex_count(index, TEXT(""), 0, 0, &hits) == SUFDEX_INVALID);
  assert(sufdex_count(index, TEXT("a"), SUFDEX_REGEX, 0, &hits) == SUFDEX_INVALID);
  assert(sufdex_search(index, TEXT("("), SUFDEX_REGEX, 0, &results) == SUFDEX_INVALID);

  OK(sufdex_locate(index, TEXT("a\0B"), SUFDEX_SORTED, 0, &results));
  OK(sufdex_next(results, &hit));
  assert(hit->name.len == 3 && !memcmp(hit->name.data, "a\0b", 3));
  assert(hit->offset == 5 && hit->end == 8 && hit->line.len == 0);
  OK(sufdex_next(results, &hit));
  assert(hit == NULL);
  sufdex_results_free(results);

  OK(sufdex_search(index, TEXT("c[ei]+v|x{100}"), SUFDEX_REGEX, 0, &results));
  OK(sufdex_next(results, &hit));
  assert(hit->line_number == 2 && hit->offset == 16 && !memcmp(hit->line.data, "receive", 7));
  sufdex_results_free(results);

  OK(sufdex_locate(index, TEXT("x"), 0, 0, &results));
  OK(sufdex_next(results, &hit));
  sufdex_cancel(index);
  assert(sufdex_next(results, &hit) == SUFDEX_CANCELLED && hit == NULL);
  sufdex_results_free(results);
  assert(count(index, TEXT("ana"), 0, 0) == 4);
}

int main(int argc, char **argv) {
  sufdex_index *writer, *reader, *second;
  sufdex_results *results;
  const sufdex_hit *hit;
  assert(argc == 2 && sufdex_interface_version() == SUFDEX_INTERFACE_VERSION);
  refusals(argv[1]);
  OK(sufdex_open(argv[1], SUFDEX_CREATE, "layout=tiny memory_bytes=67108864 durable=0", &writer));
  assert(sufdex_open(argv[1], SUFDEX_WRITE, NULL, &second) == SUFDEX_BUSY);
  OK(sufdex_open(argv[1], SUFDEX_READ, NULL, &reader));
  assert(sufdex_add(reader, TEXT("a"), TEXT("b")) == SUFDEX_NOT_WRITABLE);
  changes(writer);
  OK(sufdex_close(writer));

  assert(count(reader, TEXT("ana"), 0, 0) == 0);
  OK(sufdex_refresh(reader));
  queries(reader);
  OK(sufdex_locate(reader, TEXT("receive"), 0, 0, &results));
  OK(sufdex_close(reader));
  OK(sufdex_next(results, &hit));
  assert(hit->offset == 14);
  sufdex_results_free(results);

  sufdex_batch *batch;
  OK(sufdex_open(argv[1], SUFDEX_WRITE, "durable=0", &writer));
  OK(sufdex_batch_begin(writer, &batch));
  OK(sufdex_batch_add(batch, TEXT("late"), TEXT("after closing")));
  OK(sufdex_close(writer));
  OK(sufdex_batch_commit(batch));
  assert(threads() == 1);
  return 0;
}
