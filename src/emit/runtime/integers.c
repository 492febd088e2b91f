/* ---- Integers: 64 bits, and an error where the true result does not fit ---- */

#define OVERFLOWED(at) fail(at, "overflow of a 64-bit integer")

static INLINE int64_t too_large(site at) { OVERFLOWED(at); }

static INLINE int64_t add(site at, int64_t a, int64_t b) {
    int64_t sum;
    if (__builtin_add_overflow(a, b, &sum)) OVERFLOWED(at);
    return sum;
}

static INLINE int64_t subtract(site at, int64_t a, int64_t b) {
    int64_t difference;
    if (__builtin_sub_overflow(a, b, &difference)) OVERFLOWED(at);
    return difference;
}

static INLINE int64_t multiply(site at, int64_t a, int64_t b) {
    int64_t product;
    if (__builtin_mul_overflow(a, b, &product)) OVERFLOWED(at);
    return product;
}

/* Rounds down, where C rounds towards zero. */
static INLINE int64_t floor_div(site at, int64_t a, int64_t b) {
    if (b == 0) fail(at, "division by zero");
    if (b == -1) return subtract(at, 0, a);
    return a / b - (a % b != 0 && (a < 0) != (b < 0));
}

/* Has the sign of the divisor. */
static INLINE int64_t floor_mod(site at, int64_t a, int64_t b) {
    if (b == 0) fail(at, "division by zero");
    if (b == -1) return 0;
    const int64_t rest = a % b;
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

static INLINE int64_t larger(int64_t a, int64_t b) { return a > b ? a : b; }

static INLINE int64_t smaller(int64_t a, int64_t b) { return a < b ? a : b; }

static INLINE int64_t natural(site at, int64_t n) {
    if (n < 0) fail(at, "negative value of a nat");
    return n;
}

static INLINE int64_t exponent(site at, int64_t n) {
    if (n < 0) fail(at, "negative exponent");
    return n;
}

static INLINE int64_t bit_number(site at, int64_t m) {
    if (m < 0) fail(at, "negative bit number");
    return m;
}

/* From here on, exponents and bit numbers are not negative. */
static INLINE int64_t two_to(int64_t n) { return INT64_C(1) << n; }

static inline int64_t power(site at, int64_t base, int64_t n) {
    if (base == 2 && n < 63) return two_to(n);
    int64_t result = 1;
    for (; n > 0; n >>= 1) {
        if (n & 1) result = multiply(at, result, base);
        if (n > 1) base = multiply(at, base, base);
    }
    return result;
}

/* v[>=m]. The bits from 63 up all equal the sign. */
static INLINE int64_t high_bits(int64_t v, int64_t m) { return v >> smaller(m, 63); }

/* v[m] */
static INLINE int64_t bit(int64_t v, int64_t m) { return high_bits(v, m) & 1; }

/* v[<m], where v is not negative or m is below 64. */
static INLINE int64_t low_bits(int64_t v, int64_t m) {
    return v & (INT64_MAX >> (63 - smaller(m, 63)));
}

/* v[<m] */
static INLINE int64_t any_low_bits(site at, int64_t v, int64_t m) {
    if (v < 0 && m > 63) OVERFLOWED(at);
    return low_bits(v, m);
}

static INLINE int64_t flip(site at, int64_t v, int64_t m) {
    if (m > 62) OVERFLOWED(at);
    return v ^ two_to(m);
}

static INLINE int64_t bit_operand(site at, int64_t n) {
    if (n < 0) fail(at, "negative operand of a bit function");
    return n;
}

static INLINE int64_t bit_xor(int64_t a, int64_t b) { return a ^ b; }

static INLINE int64_t bit_and(int64_t a, int64_t b) { return a & b; }

static INLINE int64_t bit_or(int64_t a, int64_t b) { return a | b; }

static INLINE int64_t popcount(site at, int64_t n) {
    return __builtin_popcountll((uint64_t)bit_operand(at, n));
}

/* These two take a positive number. */
static INLINE int64_t log2_below(int64_t n) { return 63 - __builtin_clzll((uint64_t)n); }

static INLINE int64_t log2_above(int64_t n) { return n == 1 ? 0 : log2_below(n - 1) + 1; }

static INLINE int64_t positive(site at, int64_t n) {
    if (n < 1) fail(at, "logarithm of a number below 1");
    return n;
}

static INLINE int64_t floor_log2(site at, int64_t n) { return log2_below(positive(at, n)); }

static INLINE int64_t ceil_log2(site at, int64_t n) { return log2_above(positive(at, n)); }
