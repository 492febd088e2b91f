/* The sum of 64-bit words, which wraps as MPI_SUM does. */

#ifndef WRAPPING_H
#define WRAPPING_H

#include <stdint.h>

typedef uint64_t wrapping;

static inline wrapping wrapping_one(void) { return 0; }

static inline wrapping wrapping_multiply(wrapping a, wrapping b) { return a + b; }

#endif
