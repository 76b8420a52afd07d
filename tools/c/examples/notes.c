/* Keeps some notes in an index, and finds words in them. Its argument is the index's folder. */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sufdex.h"

#define TEXT(string) string, strlen(string)

static void check(sufdex_status status) {
  if (status != SUFDEX_OK) {
    fprintf(stderr, "notes: %s\n", sufdex_error_message());
    exit(1);
  }
}

int main(int argc, char **argv) {
  sufdex_index *index;
  check(sufdex_open(argc == 2 ? argv[1] : NULL, SUFDEX_CREATE, "fold=case,accents", &index));

  sufdex_batch *batch;
  check(sufdex_batch_begin(index, &batch));
  check(sufdex_batch_add(batch, TEXT("monday"), TEXT("buy bread\nCafé at noon\n")));
  check(sufdex_batch_add(batch, TEXT("tuesday"), TEXT("the cafe is shut\n")));
  check(sufdex_batch_commit(batch));

  uint64_t count;
  check(sufdex_count(index, TEXT("cafe"), 0, 0, &count));
  printf("%" PRIu64 " hits, %" PRIu64 " pages read\n", count, sufdex_pages_read());

  sufdex_results *lines;
  const sufdex_hit *hit;
  check(sufdex_search(index, TEXT("cafe"), 0, 0, &lines));
  while (check(sufdex_next(lines, &hit)), hit != NULL) {
    printf("%.*s:%" PRIu64 ":%.*s\n", (int)hit->name.len, hit->name.data, hit->line_number,
           (int)hit->line.len, hit->line.data);
  }
  sufdex_results_free(lines);
  check(sufdex_close(index));
  return 0;
}
