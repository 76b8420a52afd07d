#!/usr/bin/env bash
# Checks that the header is current, and runs the example and the tests under valgrind.
# Needs cbindgen, valgrind and a C compiler.
set -euo pipefail
cd "$(dirname "$0")"
libraries="$(realpath "${CARGO_TARGET_DIR:-../../target}")/debug"
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

cbindgen --quiet --config cbindgen.toml src/lib.rs | diff include/sufdex.h -
cargo build --locked --quiet --package sufdex-c --package sufdex-sqlite
compile=(cc -std=c99 -Wall -Wextra -Wpedantic -Werror -I include)
"${compile[@]}" examples/notes.c -L "$libraries" -lsufdex_c -Wl,-rpath,"$libraries" -o "$work/notes"
"${compile[@]}" tests/api.c "$libraries/libsufdex_c.a" -lm -lpthread -ldl -o "$work/api"

checked=(valgrind --quiet --error-exitcode=1 --leak-check=full --show-leak-kinds=definite,indirect
  --errors-for-leak-kinds=definite,indirect)
"${checked[@]}" "$work/notes" "$work/notes.index" |
  diff - <(printf '%s\n' '2 hits, 0 pages read' 'monday:2:Café at noon' 'tuesday:1:the cafe is shut')
"${checked[@]}" "$work/api" "$work/api.index"
