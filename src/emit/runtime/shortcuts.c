/* ---- Short cuts ----
 *
 * The verifier has proved what the procedure leaves in its registers, so a rank may get there by
 * one or two passes over its block, in place of a pass for each sheaf. */

typedef enum { ALL, UP_TO, BELOW, FROM, ABOVE } extent;

static INLINE int64_t processors_each(void) { return machine.processors / machine.working; }

/* Copies of a fixed length become vector stores, even at -O2. */
static INLINE void fill_block(int r, const void *one) {
    enum { AT_ONCE = 16 };
    const size_t bytes = bytes_of(REGISTERS[r].type);
    char pattern[AT_ONCE * sizeof(datum)];
    for (size_t i = 0; i < AT_ONCE; i++) memcpy(pattern + i * bytes, one, bytes);
    char *out = held(r, 0);
    int64_t left = machine.count;
    for (; left >= AT_ONCE; left -= AT_ONCE, out += AT_ONCE * bytes)
        memcpy(out, pattern, AT_ONCE * bytes);
    memcpy(out, pattern, (size_t)left * bytes);
}

__attribute__((cold)) static void note_overflow(const char *place, int64_t i) {
    snprintf(complaint, sizeof complaint,
             "%.400s: overflow of a 64-bit integer at address %" PRId64, place, machine.first + i);
    note_failure(0);
}

enum { NONE_BESIDE = -1 };

/* Defines a fold of values of the type `one`. `name##_survey` joins the totals of the blocks by
 * recursive doubling, and `name##_fill` then gives each processor its part. In the same pass it
 * may fill the register `beside` with the total of all. */
#define FOLD(name, one, identity)                                                               \
    typedef struct {                                                                            \
        name##_total all, before, after;                                                        \
    } name##_totals;                                                                            \
    static name##_totals name##_survey(int source) {                                            \
        const name##_total own = name##_block(machine.registers.of[source], machine.count);     \
        name##_totals found = {own, identity, identity};                                        \
        for (int bit = 1; bit < machine.working; bit *= 2) {                                    \
            name##_total other;                                                                 \
            swap_with(machine.rank ^ bit, &found.all, machine.rank ^ bit, &other, sizeof other, \
                      0);                                                                       \
            if (machine.rank & bit) {                                                           \
                found.before = name##_join(other, found.before);                                \
                found.all = name##_join(other, found.all);                                      \
            } else {                                                                            \
                found.after = name##_join(found.after, other);                                  \
                found.all = name##_join(found.all, other);                                      \
            }                                                                                   \
        }                                                                                       \
        return found;                                                                           \
    }                                                                                           \
    static INLINE void name##_fill(const char *place, int target, int source, extent part,      \
                                   name##_totals found, int beside) {                           \
        const one *const in = machine.registers.of[source];                                     \
        one *const out = machine.registers.of[target];                                          \
        one *const out_beside = beside == NONE_BESIDE ? NULL : machine.registers.of[beside];    \
        const int64_t count = machine.count;                                                    \
        const bool goes_down = part == FROM || part == ABOVE;                                   \
        const bool leaves_out_own = part == BELOW || part == ABOVE;                             \
        const name##_total start = part == ALL ? found.all                                      \
                                   : goes_down ? found.after                                    \
                                               : found.before;                                  \
        one running = start;                                                                    \
        const one all = found.all;                                                              \
        bool fits = name##_fits(start) && (!out_beside || name##_fits(found.all));              \
        if (part == ALL && fits) {                                                              \
            fill_block(target, &all);                                                           \
            return;                                                                             \
        }                                                                                       \
        for (int64_t done = 0; done < count; done++) {                                          \
            const int64_t i = goes_down ? count - 1 - done : done;                              \
            const one earlier = running, own = in[i];                                           \
            const bool next_fits =                                                              \
                name##_advance(goes_down ? own : earlier, goes_down ? earlier : own, &running); \
            if (!fits || (!leaves_out_own && !next_fits)) {                                     \
                note_overflow(place, i);                                                        \
                return;                                                                         \
            }                                                                                   \
            out[i] = leaves_out_own ? earlier : running;                                        \
            if (out_beside) out_beside[i] = all;                                                \
            fits = next_fits;                                                                   \
        }                                                                                       \
    }

/* A fold that cannot overflow, where `joined` is an expression in `a` and `b`. */
#define PLAIN_FOLD(name, one, identity, joined)                                \
    typedef one name##_total;                                                  \
    static INLINE one name##_join(one a, one b) {                              \
        UNUSED const site at = {"", SHARED};                                   \
        return joined;                                                         \
    }                                                                          \
    static one name##_block(const one *in, int64_t count) {                    \
        one total = in[0];                                                     \
        for (int64_t i = 1; i < count; i++) total = name##_join(total, in[i]); \
        return total;                                                          \
    }                                                                          \
    static INLINE bool name##_fits(UNUSED one total) { return true; }          \
    static INLINE bool name##_advance(one a, one b, one *result) {             \
        *result = name##_join(a, b);                                           \
        return true;                                                           \
    }                                                                          \
    FOLD(name, one, identity)

/* Holds any sum of a register's integers. */
__extension__ typedef __int128 wide;

/* A run of numbers that are all small is added in 64 bits, which vectorises. */
static wide sum_of_integers(const int64_t *in, int64_t count) {
    enum { RUN_BITS = 8, RUN = 1 << RUN_BITS, SMALL_BITS = 62 - RUN_BITS };
    wide total = 0;
    for (; count >= RUN; count -= RUN, in += RUN) {
        uint64_t sum = 0, bits = 0;
        for (int i = 0; i < RUN; i++) {
            sum += (uint64_t)in[i];
            bits |= (uint64_t)in[i] + (UINT64_C(1) << SMALL_BITS);
        }
        if (bits >> (SMALL_BITS + 1) == 0) {
            total += (int64_t)sum;
        } else {
            for (int i = 0; i < RUN; i++) total += in[i];
        }
    }
    for (int64_t i = 0; i < count; i++) total += in[i];
    return total;
}

/* The sum of integers, in which only a result can overflow. */
#define WIDE_FOLD(name)                                                            \
    typedef wide name##_total;                                                     \
    static INLINE wide name##_join(wide a, wide b) { return a + b; }               \
    static wide name##_block(const int64_t *in, int64_t count) {                   \
        return sum_of_integers(in, count);                                         \
    }                                                                              \
    static INLINE bool name##_fits(wide total) { return total == (int64_t)total; } \
    static INLINE bool name##_advance(int64_t a, int64_t b, int64_t *result) {     \
        return !__builtin_add_overflow(a, b, result);                              \
    }                                                                              \
    FOLD(name, int64_t, 0)

/* Every processor gets the value at `address`, down a binomial tree of ranks. */
static INLINE void spread(int target, int source, int64_t address) {
    const size_t bytes = bytes_of(REGISTERS[source].type);
    const int root = (int)(address / machine.count), distance = machine.rank ^ root;
    datum found = {0};
    if (distance == 0) memcpy(&found, held(source, address - machine.first), bytes);
    for (int bit = 1; bit < machine.working; bit *= 2) {
        const int to = distance < bit ? machine.rank ^ bit : MPI_PROC_NULL;
        const int from = distance >= bit && distance < 2 * bit ? machine.rank ^ bit : MPI_PROC_NULL;
        const datum out = found;
        swap_with(to, &out, from, &found, bytes, 0);
    }
    fill_block(target, &found);
}

/* Replaces the values of these processors by those of the rank `distance` further up. */
static void pull(int r, int64_t from, int64_t to, int distance) {
    const int last = machine.working - 1;
    for (; from < to && (distance & last) != 0; from += piece_length()) {
        const size_t bytes = (size_t)smaller(to - from, piece_length()) * bytes_each(r);
        swap_with((machine.rank - distance) & last, held(r, from), (machine.rank + distance) & last,
                  local.spare, bytes, 0);
        memcpy(held(r, from), local.spare, bytes);
    }
}

static void swap_bytes(char *restrict a, char *restrict b, size_t bytes) {
    char between[256];
    for (; bytes >= sizeof between;
         bytes -= sizeof between, a += sizeof between, b += sizeof between) {
        memcpy(between, a, sizeof between);
        memcpy(a, b, sizeof between);
        memcpy(b, between, sizeof between);
    }
    memcpy(between, a, bytes);
    memcpy(a, b, bytes);
    memcpy(b, between, bytes);
}

/* Turns `left`, `right` into `right`, `left`: by the block swaps of Gries and Mills, until one of
 * the two fits the spare room. */
static void rotate_bytes(char *start, size_t left, size_t right, size_t room) {
    while (left > room && right > room) {
        const size_t shorter = left < right ? left : right;
        swap_bytes(start, start + left, shorter);
        start += shorter;
        if (left <= right) {
            right -= left;
        } else {
            left -= right;
        }
    }
    if (left == 0 || right == 0) return;
    if (left <= right) {
        memcpy(local.spare, start, left);
        memmove(start, start + left, right);
        memcpy(start + right, local.spare, left);
    } else {
        memcpy(local.spare, start + left, right);
        memmove(start + right, start, left);
        memcpy(start, local.spare, right);
    }
}

/* Every processor gets the value from `distance` further up, round the end. */
static void rotate(int target, int source, int64_t distance) {
    const size_t bytes = bytes_each(target);
    if (target != source) memcpy(held(target, 0), held(source, 0), (size_t)machine.count * bytes);
    const int ranks = (int)(distance / machine.count);
    const int64_t rest = distance % machine.count;
    pull(target, 0, rest, ranks + 1);
    pull(target, rest, machine.count, ranks);
    rotate_bytes(held(target, 0), (size_t)rest * bytes, (size_t)(machine.count - rest) * bytes,
                 (size_t)piece_length() * bytes);
}

/* With nothing to print or write, as when a run is timed, every register that can be is made. */
static INLINE bool is_wanted(int r, uint64_t described) {
    return !(machine.unwanted >> r & 1) || !(described & ~machine.unwanted);
}

/* Goes through the procedure as a rank with no processors, which only counts the steps. */
static void count_steps(void (*procedure)(void *), void *arguments) {
    const int64_t count = machine.count;
    machine.count = 0;
    if (!attempt(procedure, arguments)) note_failure(machine.steps);
    run_queue();
    machine.count = count;
}
