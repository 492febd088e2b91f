typedef MONOID value, entry;

#define VALUE_MAY_HAVE_PADDING

#define VALUE_ONE MONOID_FUNCTION(one)()

static INLINE value value_multiply(UNUSED site at, value a, value b) {
    return MONOID_FUNCTION(multiply)(a, b);
}

static INLINE bool value_equal(value a, value b) { return MONOID_FUNCTION(equal)(a, b); }
