/* The least integer stands for minus infinity. */
#define VALUE_ONE INT64_MIN

static INLINE value value_multiply(UNUSED site at, value a, value b) { return larger(a, b); }

static INLINE entry entry_of(int64_t n) { return n; }

static entry parse_entry(const char *text) {
    if (!strcmp(text, "-inf")) return VALUE_ONE;
    const int64_t n = parse_integer(text);
    if (n == VALUE_ONE) stop("`%s` is kept for -inf", text);
    return n;
}

static void print_value(value v) {
    if (v == VALUE_ONE) {
        printf("-inf");
    } else {
        printf("%" PRId64, v);
    }
}
