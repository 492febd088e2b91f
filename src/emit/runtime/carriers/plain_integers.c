static INLINE entry entry_of(int64_t n) { return n; }

static entry parse_entry(const char *text) { return parse_integer(text); }

static void print_value(value v) { printf("%" PRId64, v); }
