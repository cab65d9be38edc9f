#!/bin/sh
# Fuzzes the parsers of heads and bodies. Needs clang and its sanitizer runtime.
# Usage: spec/addon/fuzz.sh [seconds]
set -eu
cd "$(dirname "$0")/../.."
out=.out/fuzz
mkdir -p "$out/corpus"

clang -std=c11 -D_GNU_SOURCE -g -O1 -Wall -Wextra -Werror -Iaddon \
  -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  spec/addon/head_fuzz.c addon/head.c addon/host.c addon/body.c addon/entity_tag.c addon/query.c addon/bytes.c -o "$out/head_fuzz"

printf 'GET /a?b=c&utm_a=1&id HTTP/1.1\r\nHost: a\r\nIf-None-Match: "b", W/"a"\r\n\r\n' >"$out/corpus/get"
printf 'POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\nConnection: close\r\n\r\nhi' >"$out/corpus/post"
printf 'GET / HTTP/1.0\r\nConnection: te, keep-alive\r\n\r\n' >"$out/corpus/old"
printf 'PUT / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\n\r\nGET' >"$out/corpus/chunked"

exec "$out/head_fuzz" -max_total_time="${1:-60}" -max_len=2048 -dict=spec/addon/head.dict \
  -artifact_prefix="$out/" -print_final_stats=1 "$out/corpus"
