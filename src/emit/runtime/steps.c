/* ---- Steps ----
 *
 * A step's rule says what one processor does. The macros below wrap it in loops over a part of
 * the block. Steps that stay inside a tile wait in a queue, and are then run tile by tile while
 * the tile is in cache. Steps across a higher sheaf of the block take one pass over it, and steps
 * across a sheaf above the block exchange it, piece by piece, with one partner. */

/* A tile has 2^SHEAF_TILE_BITS processors. */
#ifndef SHEAF_TILE_BITS
#define SHEAF_TILE_BITS 14
#endif

/* A message holds one register of at most 2^SHEAF_PIECE_BITS processors. */
#ifndef SHEAF_PIECE_BITS
#define SHEAF_PIECE_BITS 17
#endif

_Static_assert((uint64_t)sizeof(datum) << SHEAF_PIECE_BITS <= INT32_MAX, "MPI counts with an int");

enum { QUEUE_LENGTH = 128, STEPS_BETWEEN_AGREEMENTS = 256 };

/* A processor's side of a sheaf is 0 or 1: its own bit. */
enum { NO_SIDE = -1 };

/* Some consecutive processors. Their neighbours are `distance` apart among them, or if that is 0,
 * they are all on one side and their neighbours are in `across`. */
typedef struct {
    block own, across;
    int64_t first, count, distance, side;
} sweep;

typedef void kernel(const scope *, const sweep *);

#if defined(__GNUC__) && !defined(__clang__)
#define INDEPENDENT _Pragma("GCC ivdep")
#else
#define INDEPENDENT
#endif

#define LOCAL_RULE(name) \
    static INLINE void name##_rule(UNUSED site at, UNUSED scope s, UNUSED cell own, cell *next)

#define STEP(name, place, writes)                                    \
    LOCAL_RULE(name);                                                \
    static void name(const scope *variables, const sweep *part) {    \
        const scope s = *variables;                                  \
        const sweep w = *part;                                       \
        INDEPENDENT                                                  \
        for (int64_t i = 0; i < w.count; i++) {                      \
            cell next = load(w.own, i);                              \
            name##_rule((site){place, w.first + i}, s, next, &next); \
            store(w.own, i, writes, next);                           \
        }                                                            \
    }                                                                \
    LOCAL_RULE(name)

#define SHEAF_RULE(name)                                                            \
    static INLINE void name##_rule(UNUSED site at, UNUSED scope s, UNUSED cell own, \
                                   UNUSED cell across, UNUSED int64_t side, cell *next)

#define STEP_ACROSS(name, place, writes)                                                    \
    SHEAF_RULE(name);                                                                       \
    static void name(const scope *variables, const sweep *part) {                           \
        const scope s = *variables;                                                         \
        const sweep w = *part;                                                              \
        if (w.distance == 0) {                                                              \
            INDEPENDENT                                                                     \
            for (int64_t i = 0; i < w.count; i++) {                                         \
                cell next = load(w.own, i);                                                 \
                name##_rule((site){place, w.first + i}, s, next, load(w.across, i), w.side, \
                            &next);                                                         \
                store(w.own, i, writes, next);                                              \
            }                                                                               \
            return;                                                                         \
        }                                                                                   \
        for (int64_t end = w.distance; end < w.count; end += 2 * w.distance) {              \
            INDEPENDENT                                                                     \
            for (int64_t i = end - w.distance; i < end; i++) {                              \
                const int64_t j = i + w.distance;                                           \
                const cell lower = load(w.own, i), upper = load(w.own, j);                  \
                cell next_lower = lower, next_upper = upper;                                \
                name##_rule((site){place, w.first + i}, s, lower, upper, 0, &next_lower);   \
                name##_rule((site){place, w.first + j}, s, upper, lower, 1, &next_upper);   \
                store(w.own, i, writes, next_lower);                                        \
                store(w.own, j, writes, next_upper);                                        \
            }                                                                               \
        }                                                                                   \
    }                                                                                       \
    SHEAF_RULE(name)

/* Why the current step has no sheaf. That is an error only for a processor that reads across. */
static _Thread_local char no_sheaf[MESSAGE_BYTES];

#define ACROSS(name) (side == NO_SIDE ? stop("%s", no_sheaf) : (void)0, across.name)

/* The bit of the step's own sheaf, which the loops above know without looking at the address. */
#define SIDE(the_bit) (side == NO_SIDE ? (the_bit) : side)

typedef struct {
    kernel *loops;
    scope variables;
    int64_t number, distance;
} step;

static _Thread_local struct {
    block registers;
    /* Room for one piece of each register that is ever sent. */
    block inbox;
    step queue[QUEUE_LENGTH];
    int queued;
} local;

/* Where this rank keeps a register of its i-th processor. */
static char *held(int r, int64_t i) {
    return (char *)local.registers.of[r] + (size_t)i * bytes_of(REGISTERS[r].type);
}

static sweep part_of_block(int64_t from, int64_t count) {
    sweep part = {.first = machine.first + from, .count = count, .side = NO_SIDE};
    for (int r = 0; r < REGISTER_COUNT; r++) part.own.of[r] = held(r, from);
    part.across = part.own;
    return part;
}

typedef struct {
    const step *what;
    const sweep *where;
} job;

static void do_job(void *data) {
    const job *todo = data;
    todo->what->loops(&todo->what->variables, todo->where);
}

/* After a failure a rank computes no later step, but it keeps exchanging, so that none waits. */
static void apply(const step *what, sweep where) {
    if (what->number >= machine.failed_step) return;
    where.distance = what->distance;
    if (!attempt(do_job, &(job){what, &where})) note_failure(what->number);
}

static void run_queue(void) {
    const int64_t tile = smaller(machine.count, two_to(SHEAF_TILE_BITS));
    for (int64_t from = 0; local.queued > 0 && from < machine.count; from += tile) {
        const sweep part = part_of_block(from, tile);
        for (int i = 0; i < local.queued; i++) apply(&local.queue[i], part);
    }
    local.queued = 0;
}

static void enqueue(step next) {
    if (local.queued == QUEUE_LENGTH) run_queue();
    local.queue[local.queued++] = next;
}

static int64_t piece_length(void) { return smaller(machine.count, two_to(SHEAF_PIECE_BITS)); }

static void exchange(const step *what, int rank_bit, uint64_t reads) {
    const int partner = machine.rank ^ (1 << rank_bit);
    for (int64_t from = 0; from < machine.count; from += piece_length()) {
        sweep part = part_of_block(from, piece_length());
        part.side = machine.rank > partner;
        for (int r = 0; r < REGISTER_COUNT; r++) {
            if (!(reads >> r & 1)) continue;
            const int bytes = (int)((size_t)part.count * bytes_of(REGISTERS[r].type));
            part.across.of[r] = local.inbox.of[r];
            MPI_Sendrecv(part.own.of[r], bytes, MPI_BYTE, partner, r, part.across.of[r], bytes,
                         MPI_BYTE, partner, r, machine.comm, MPI_STATUS_IGNORE);
        }
        apply(what, part);
    }
}

/* Control flow depends on no register, so all ranks get here together. */
static step next_step(kernel *loops, scope variables) {
    if (machine.steps > 0 && machine.steps % STEPS_BETWEEN_AGREEMENTS == 0) {
        run_queue();
        if (!all_well()) stop("%s", machine.message);
    }
    return (step){loops, variables, machine.steps++, 0};
}

static void run(kernel *loops, scope variables) { enqueue(next_step(loops, variables)); }

static void run_without_sheaf(kernel *loops, scope variables) {
    run(loops, variables);
    run_queue();
}

static void run_across(kernel *loops, scope variables, const char *place, field f, int64_t m,
                       uint64_t reads) {
    if (m < 0 || m >= f.width) {
        snprintf(no_sheaf, sizeof no_sheaf,
                 "%.400s: sheaf %" PRId64 " is outside its field of %d bits", place, m, f.width);
        run_without_sheaf(loops, variables);
        return;
    }
    step next = next_step(loops, variables);
    const int address_bit = f.shift + (int)m;
    if (machine.count == 0) return;
    if (address_bit >= machine.block_bits) {
        run_queue();
        exchange(&next, address_bit - machine.block_bits, reads);
        return;
    }
    next.distance = two_to(address_bit);
    if (address_bit < SHEAF_TILE_BITS) {
        enqueue(next);
    } else {
        run_queue();
        apply(&next, part_of_block(0, machine.count));
    }
}

typedef struct {
    int64_t (*find)(site, scope);
    const char *place;
    scope variables;
    int64_t found;
} sheaf_search;

static void find_sheaf(void *data) {
    sheaf_search *search = data;
    search->found = search->find((site){search->place, SHARED}, search->variables);
}

/* Like `run_across`, where working out the bit number may itself fail. */
static void try_across(kernel *loops, scope variables, const char *place, field f,
                       int64_t (*find)(site, scope), uint64_t reads) {
    sheaf_search search = {find, place, variables, 0};
    if (attempt(find_sheaf, &search)) {
        run_across(loops, variables, place, f, search.found, reads);
    } else {
        memcpy(no_sheaf, complaint, MESSAGE_BYTES);
        run_without_sheaf(loops, variables);
    }
}

static void open_inbox(uint64_t sent) {
    for (int r = 0; r < REGISTER_COUNT && machine.working > 1; r++)
        if (sent >> r & 1)
            local.inbox.of[r] = allocate((size_t)piece_length(), bytes_of(REGISTERS[r].type));
}

static void close_inbox(void) {
    for (int r = 0; r < REGISTER_COUNT; r++) free(local.inbox.of[r]);
    memset(&local.inbox, 0, sizeof local.inbox);
}

/* Collective. Runs a procedure to its last step, and tells whether all went well. */
static bool run_to_end(void (*procedure)(void *), void *arguments) {
    if (!attempt(procedure, arguments)) note_failure(machine.steps);
    run_queue();
    return all_well();
}
