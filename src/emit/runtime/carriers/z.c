#define VALUE_ONE 1

static INLINE value value_of(int64_t n) { return n; }

static INLINE value value_add(site at, value a, value b) { return add(at, a, b); }

static INLINE value value_subtract(site at, value a, value b) { return subtract(at, a, b); }

static INLINE value value_negate(site at, value a) { return subtract(at, 0, a); }

static INLINE value value_multiply(site at, value a, value b) { return multiply(at, a, b); }
