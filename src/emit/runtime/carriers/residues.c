/* Residues lie in 0..PRIME. */
static INLINE int64_t entry_of(int64_t n) {
    const int64_t rest = n % PRIME;
    return rest < 0 ? rest + PRIME : rest;
}

/* Has no branch and no comparison, so it vectorises on any target. */
static INLINE int64_t mod_subtract(int64_t a, int64_t b) {
    const int64_t borrow = (int64_t)((uint64_t)(a - b) >> 63);
    return a - b + (-borrow & PRIME);
}

static INLINE int64_t mod_add(int64_t a, int64_t b) { return mod_subtract(a, PRIME - b); }

static INLINE int64_t mod_multiply(int64_t a, int64_t b) {
    if (PRIME <= UINT32_MAX) return (int64_t)((uint64_t)a * (uint64_t)b % PRIME);
    return __extension__(int64_t)((unsigned __int128)(uint64_t)a * (uint64_t)b % PRIME);
}

/* Euclid's algorithm, for a residue that is not 0. */
static int64_t mod_inverse(int64_t a) {
    int64_t b = PRIME, x = 1, y = 0;
    while (a > 1) {
        const int64_t quotient = b / a, rest = b % a, next = y - quotient * x;
        b = a, a = rest, y = x, x = next;
    }
    return entry_of(x);
}

/* Of an integer of any length. */
static int64_t decimal_to_residue(decimal number) {
    int64_t n = 0;
    for (const char *digit = number.first; digit < number.end; digit++)
        if (*digit != '.') n = mod_add(mod_multiply(n, entry_of(10)), entry_of(*digit - '0'));
    for (int64_t i = 0; i < number.scale; i++) n = mod_multiply(n, entry_of(10));
    return number.negative ? mod_subtract(0, n) : n;
}
