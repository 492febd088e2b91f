#define VALUE_ONE 0

static INLINE value value_multiply(site at, value a, value b) { return add(at, a, b); }
