typedef int64_t value, entry;

#define ENTRY_TYPE "i8"

static INLINE bool value_equal(value a, value b) { return a == b; }
