#!/usr/bin/env bash
# Lints the C. The runtime's files are fragments, so cppcheck reads them inside emitted programs.
#
#   cargo build && tests/mpi/lint.sh
set -euo pipefail
cd "$(dirname "$0")/../.."

folders=(examples/mpi tests/mpi benches/mpi)
find src/emit/runtime "${folders[@]}" -name '*.[ch]' \
    -exec clang-format --style=file:src/emit/runtime/.clang-format --dry-run --Werror {} +

emitted=$(mktemp -d)
trap 'rm -r "$emitted"' EXIT
emit() {
    "${SHEAF:-target/debug/sheaf}" emit mpi --no-verify -o "$emitted/$1.c" "${@:2}" 2>"$emitted/log" ||
        { cat "$emitted/log" >&2 && false; }
}
emit residues tests/mpi/programs/corners.cube --over gf:7
emit floats examples/relaxation.cube --over f64
emit integers examples/total.cube --library
emit matrices examples/scan.cube --over mat2:7 --library
emit sums examples/scan.cube --over add --library
emit maxima examples/scan.cube --over max

cppcheck --quiet --error-exitcode=1 --std=c11 --enable=warning,portability,performance \
    -D__GNUC__ "$emitted" "${folders[@]}"
