// The peer of fm_index.rs and of tools/peers: sdsl's FM-index, of the type that infini-gram mini uses.
//
// The program takes a file of text without zeros, a file of patterns end to end, and their length.
// For each line on standard input it counts them all, and prints the sum of the counts and the
// seconds taken. The race compiles this as a library, and calls the C functions from Python.

#include <chrono>
#include <fstream>
#include <iostream>
#include <iterator>
#include <memory>
#include <string>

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

int main(int, char **arguments) {
  Index index;
  sdsl::construct(index, arguments[1], 1);
  std::ifstream file(arguments[2], std::ios::binary);
  const std::string patterns(std::istreambuf_iterator<char>(file), {});
  const size_t length = std::stoul(arguments[3]);

  for (std::string line; std::getline(std::cin, line);) {
    const auto start = std::chrono::steady_clock::now();
    uint64_t sum = 0;
    for (auto at = patterns.begin(); at != patterns.end(); at += length) {
      sum += sdsl::count(index, at, at + length);
    }
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    std::cout << sum << ' ' << time.count() << std::endl;
  }
}
