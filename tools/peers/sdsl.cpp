// sdsl's FM-index, of the type that infini-gram mini uses, as C functions that the race calls from Python.

#include <memory>

#include <sdsl/suffix_arrays.hpp>

using Index = sdsl::csa_wt<sdsl::wt_huff<sdsl::rrr_vector<127>>, 32, 64>;

extern "C" {

bool fm_build(const char *text, const char *scratch, const char *path) {
  Index index;
  sdsl::cache_config temporary_files(true, scratch);
  sdsl::construct(index, text, temporary_files, 1);
  return sdsl::store_to_file(index, path);
}

Index *fm_open(const char *path) {
  auto index = std::make_unique<Index>();
  return sdsl::load_from_file(*index, path) ? index.release() : nullptr;
}

uint64_t fm_count(const Index *index, const char *pattern, size_t length) {
  return sdsl::count(*index, pattern, pattern + length);
}

void fm_close(Index *index) { delete index; }
}
