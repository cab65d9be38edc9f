#ifndef FW_CHECK_H
#define FW_CHECK_H

#include <stdio.h>
#include <stdlib.h>

#include "bytes.h"

// Unlike assert, no build flag turns it off.
#define CHECK(condition) \
  ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition), abort()))

#define RUN(test) (test(), printf("ok %s\n", #test))

static inline fw_slice text(const char *string) {
  return (fw_slice){string, strlen(string)};
}

#endif
