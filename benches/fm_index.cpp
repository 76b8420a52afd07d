// The peer of fm_index.rs: sdsl's FM-index, of the type that infini-gram mini uses.
//
// Takes a file of text without zeros, a file of patterns end to end, and their length. For each line
// on standard input it counts them all, and prints the sum of the counts and the seconds taken.

#include <chrono>
#include <fstream>
#include <iostream>
#include <iterator>
#include <string>

#include <sdsl/suffix_arrays.hpp>

int main(int, char **arguments) {
  sdsl::csa_wt<sdsl::wt_huff<sdsl::rrr_vector<127>>, 32, 64> index;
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
