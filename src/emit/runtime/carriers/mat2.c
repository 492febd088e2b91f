typedef int64_t entry;

typedef SheafMatrix value;

#define ENTRY_TYPE "i8"

#define VALUE_ONE ((value){1, 0, 0, 1})

static INLINE bool value_equal(value x, value y) {
    return x.a == y.a && x.b == y.b && x.c == y.c && x.d == y.d;
}

static inline value value_multiply(UNUSED site at, value x, value y) {
    return (value){
        mod_add(mod_multiply(x.a, y.a), mod_multiply(x.b, y.c)),
        mod_add(mod_multiply(x.a, y.b), mod_multiply(x.b, y.d)),
        mod_add(mod_multiply(x.c, y.a), mod_multiply(x.d, y.c)),
        mod_add(mod_multiply(x.c, y.b), mod_multiply(x.d, y.d)),
    };
}

static entry parse_entry(const char *text) {
    decimal number;
    const char *const rest = scan_decimal(text, &number);
    if (rest && !*rest && number.scale >= 0) return decimal_to_residue(number);
    return entry_of(parse_integer(text));
}

static void print_value(value v) {
    printf("[[%" PRId64 ",%" PRId64 "],[%" PRId64 ",%" PRId64 "]]", v.a, v.b, v.c, v.d);
}
