#define VALUE_ONE 1

static INLINE value value_of(int64_t n) { return entry_of(n); }

static INLINE value value_add(UNUSED site at, value a, value b) { return mod_add(a, b); }

static INLINE value value_subtract(UNUSED site at, value a, value b) { return mod_subtract(a, b); }

static INLINE value value_negate(UNUSED site at, value a) { return mod_subtract(0, a); }

static INLINE value value_multiply(UNUSED site at, value a, value b) { return mod_multiply(a, b); }

static inline value value_divide(site at, value a, value b) {
    if (b == 0) fail(at, "division by zero");
    return mod_multiply(a, mod_inverse(b));
}

static entry parse_entry(const char *text) {
    fraction number;
    if (!scan_fraction(text, &number)) stop("`%.40s` is not an integer or a fraction", text);
    const int64_t above = decimal_to_residue(number.above);
    const int64_t below = decimal_to_residue(number.below);
    if (below == 0 && above == 0) stop("write `%.40s` as a fraction in lowest terms", text);
    if (below == 0) stop("`%.40s` divides by zero modulo %" PRId64, text, PRIME);
    return mod_multiply(above, mod_inverse(below));
}

static void print_value(value v) { printf("%" PRId64, v); }
