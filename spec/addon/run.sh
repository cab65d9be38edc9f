#!/bin/sh
# Tests the request parsers and the store under AddressSanitizer and UBSan. CC chooses the compiler.
set -eu
cd "$(dirname "$0")/../.."
out=.out/addon-tests
mkdir -p "$out"

run() {
  name=$1
  shift
  "${CC:-cc}" -std=c11 -D_GNU_SOURCE -D_DARWIN_C_SOURCE -g -O1 -Wall -Wextra -Werror -Iaddon \
    -fsanitize=address,undefined -fno-sanitize-recover=all "spec/addon/$name.c" "$@" -o "$out/$name"
  "$out/$name"
}

run head_test addon/head.c addon/host.c addon/entity_tag.c
run body_test addon/body.c
run store_test addon/store.c addon/conditions.c addon/subjects.c addon/query.c addon/entry.c addon/table.c addon/hash.c addon/bytes.c
run subjects_test addon/subjects.c addon/query.c addon/bytes.c
