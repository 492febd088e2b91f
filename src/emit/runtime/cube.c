/* ---- Steps on a plain cube ----
 *
 * A step's rule says what one processor does. The macros below wrap it in loops over a part of
 * the block. Steps that stay inside a tile wait in a queue, and are then run tile by tile while
 * the tile is in cache. Steps across a higher sheaf of the block take one pass over it, and steps
 * across a sheaf above the block exchange it, piece by piece, with one partner. */

/* A tile has 2^SHEAF_TILE_BITS processors. */
#ifndef SHEAF_TILE_BITS
#define SHEAF_TILE_BITS 14
#endif

/* A message holds one register and at most 2^SHEAF_PIECE_BITS values, or one processor's. */
#ifndef SHEAF_PIECE_BITS
#define SHEAF_PIECE_BITS 17
#endif

_Static_assert((uint64_t)sizeof(datum) << SHEAF_PIECE_BITS <= INT32_MAX, "MPI counts with an int");

enum { QUEUE_LENGTH = 128 };

/* A processor's side of a sheaf is 0 or 1: its own bit. */
enum { NO_SIDE = -1 };

/* Some consecutive processors. Their neighbours are `distance` apart among them, or if that is 0,
 * they are all on one side and their neighbours are in `across`. */
typedef struct {
    block own, across;
    int64_t first, count, lanes, distance, side;
} sweep;

typedef void kernel(const scope *, const sweep *);

/* The loops are compiled apart for a count of 1, so that those pay nothing for vectors. */
#define KERNEL(name)                                              \
    static void name(const scope *variables, const sweep *part) { \
        if (TAKES_COUNT && part->lanes > 1) {                     \
            name##_loops(*variables, *part, part->lanes);         \
        } else {                                                  \
            name##_loops(*variables, *part, 1);                   \
        }                                                         \
    }

#define LOCAL_RULE(name) \
    static INLINE void name##_rule(UNUSED site at, UNUSED scope s, UNUSED cell own, cell *next)

#define STEP(name, place, writes)                                                        \
    LOCAL_RULE(name);                                                                    \
    static INLINE void name##_loops(const scope s, const sweep w, const int64_t lanes) { \
        INDEPENDENT                                                                      \
        for (int64_t i = 0; i < w.count; i++) {                                          \
            for (int64_t lane = 0; lane < lanes; lane++) {                               \
                cell next = load(w.own, i, lane, lanes);                                 \
                name##_rule((site){place, w.first + i}, s, next, &next);                 \
                store(w.own, i, lane, lanes, writes, next);                              \
            }                                                                            \
        }                                                                                \
    }                                                                                    \
    KERNEL(name)                                                                         \
    LOCAL_RULE(name)

#define SHEAF_RULE(name)                                                            \
    static INLINE void name##_rule(UNUSED site at, UNUSED scope s, UNUSED cell own, \
                                   UNUSED cell across, UNUSED int64_t side, cell *next)

#define STEP_ACROSS(name, place, writes)                                                      \
    SHEAF_RULE(name);                                                                         \
    static INLINE void name##_loops(const scope s, const sweep w, const int64_t lanes) {      \
        if (w.distance == 0) {                                                                \
            INDEPENDENT                                                                       \
            for (int64_t i = 0; i < w.count; i++) {                                           \
                for (int64_t lane = 0; lane < lanes; lane++) {                                \
                    const cell across = load(w.across, i, lane, lanes);                       \
                    cell next = load(w.own, i, lane, lanes);                                  \
                    name##_rule((site){place, w.first + i}, s, next, across, w.side, &next);  \
                    store(w.own, i, lane, lanes, writes, next);                               \
                }                                                                             \
            }                                                                                 \
            return;                                                                           \
        }                                                                                     \
        for (int64_t end = w.distance; end < w.count; end += 2 * w.distance) {                \
            INDEPENDENT                                                                       \
            for (int64_t i = end - w.distance; i < end; i++) {                                \
                const int64_t j = i + w.distance;                                             \
                for (int64_t lane = 0; lane < lanes; lane++) {                                \
                    const cell lower = load(w.own, i, lane, lanes);                           \
                    const cell upper = load(w.own, j, lane, lanes);                           \
                    cell next_lower = lower, next_upper = upper;                              \
                    name##_rule((site){place, w.first + i}, s, lower, upper, 0, &next_lower); \
                    name##_rule((site){place, w.first + j}, s, upper, lower, 1, &next_upper); \
                    store(w.own, i, lane, lanes, writes, next_lower);                         \
                    store(w.own, j, lane, lanes, writes, next_upper);                         \
                }                                                                             \
            }                                                                                 \
        }                                                                                     \
    }                                                                                         \
    KERNEL(name)                                                                              \
    SHEAF_RULE(name)

/* What a step may read across its sheaf. `narrow` tells which of it some processors do, if any. */
typedef struct {
    uint64_t reads;
    uint64_t (*narrow)(const scope *, const sweep *);
} traffic;

#define DEMAND(name, place, all)                                             \
    static INLINE uint64_t name##_rule(site at, scope s, int64_t side);      \
    static uint64_t name(const scope *variables, const sweep *part) {        \
        const scope s = *variables;                                          \
        const sweep w = *part;                                               \
        uint64_t reads = 0;                                                  \
        for (int64_t i = 0; i < w.count && reads != (all); i++)              \
            reads |= name##_rule((site){place, w.first + i}, s, w.side & 1); \
        return reads;                                                        \
    }                                                                        \
    static INLINE uint64_t name##_rule(UNUSED site at, UNUSED scope s, UNUSED int64_t side)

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

/* What a rank needs beside its registers: room for one piece of each that is ever sent. */
typedef struct {
    block inbox;
    /* One more piece, for a short cut that rotates. */
    void *spare;
} workspace;

static _Thread_local struct {
    block inbox;
    void *spare;
    step queue[QUEUE_LENGTH];
    int queued;
} local;

static sweep part_of_block(int64_t from, int64_t count) {
    sweep part = {
        .first = machine.first + from, .count = count, .lanes = machine.lanes, .side = NO_SIDE};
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

static int64_t piece_length(void) {
    const int64_t bits = larger(SHEAF_PIECE_BITS - log2_above(machine.lanes), 0);
    return smaller(machine.count, two_to(bits));
}

typedef struct {
    traffic wanted;
    const scope *variables;
    sweep readers;
} inquiry;

static void ask_demand(void *data) {
    inquiry *const asked = data;
    asked->wanted.reads = asked->wanted.narrow(asked->variables, &asked->readers);
}

/* An error here need not be one in the rule, which knows the registers and so may skip more. */
static uint64_t read_by(const step *what, traffic wanted, int64_t first, int64_t side) {
    inquiry asked = {
        wanted, &what->variables, {.first = first, .count = piece_length(), .side = side}};
    if (wanted.narrow) attempt(ask_demand, &asked);
    return asked.wanted.reads;
}

static void swap_with(int to, const void *out, int from, void *in, size_t bytes, int64_t number) {
    MPI_Status received;
    MPI_Sendrecv(out, (int)bytes, MPI_BYTE, to, message_tag(), in, (int)bytes, MPI_BYTE, from,
                 MPI_ANY_TAG, machine.comm, &received);
    if (from != MPI_PROC_NULL) heed_tag(&received, number);
}

static void exchange(const step *what, int rank_bit, traffic wanted) {
    const int partner = machine.rank ^ (1 << rank_bit);
    for (int64_t from = 0; from < machine.count; from += piece_length()) {
        sweep part = part_of_block(from, piece_length());
        part.side = machine.rank > partner;
        const uint64_t received = read_by(what, wanted, part.first, part.side);
        const uint64_t sent = read_by(what, wanted, first_of(partner) + from, !part.side);
        for (int r = 0; r < REGISTER_COUNT; r++) {
            if (!((received | sent) >> r & 1)) continue;
            part.across.of[r] = local.inbox.of[r];
            swap_with(sent >> r & 1 ? partner : MPI_PROC_NULL, part.own.of[r],
                      received >> r & 1 ? partner : MPI_PROC_NULL, part.across.of[r],
                      (size_t)part.count * bytes_each(r), what->number);
        }
        apply(what, part);
    }
}

static step next_step(kernel *loops, scope variables) {
    if (is_time_to_agree()) {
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
                       traffic wanted) {
    if (m < 0 || m >= f.width) {
        snprintf(no_sheaf, sizeof no_sheaf,
                 "%.400s: sheaf %" PRId64 " is outside its field of %d bits", place, m, f.width);
        run_without_sheaf(loops, variables);
        return;
    }
    step next = next_step(loops, variables);
    const int address_bit = f.shift + (int)m;
    if (machine.count == 0) return;
    const int block_bits = (int)log2_below(machine.count);
    if (address_bit >= block_bits) {
        run_queue();
        exchange(&next, address_bit - block_bits, wanted);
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
                       int64_t (*find)(site, scope), traffic wanted) {
    sheaf_search search = {find, place, variables, 0};
    if (attempt(find_sheaf, &search)) {
        run_across(loops, variables, place, f, search.found, wanted);
    } else {
        memcpy(no_sheaf, complaint, MESSAGE_BYTES);
        run_without_sheaf(loops, variables);
    }
}

static void open_workspace(workspace *fresh) {
    for (int r = 0; r < REGISTER_COUNT && machine.working > 1; r++)
        if (SENT >> r & 1) fresh->inbox.of[r] = allocate((size_t)piece_length(), bytes_each(r));
    if (ROTATES) fresh->spare = allocate((size_t)piece_length(), sizeof(datum));
}

/* The inbox does not grow with the block. */
static size_t workspace_bytes_each(void) { return 0; }

/* The cube needs no plans. */
static void plan_afresh(UNUSED workspace *used) {}

static void close_workspace(workspace *used) {
    for (int r = 0; r < REGISTER_COUNT; r++) free(used->inbox.of[r]);
    free(used->spare);
}

/* Collective. Runs a procedure to its last step, and tells whether all went well. */
static bool run_to_end(workspace *space, void (*procedure)(void *), void *arguments) {
    local.inbox = space->inbox;
    local.spare = space->spare;
    if (!attempt(procedure, arguments)) note_failure(machine.steps);
    run_queue();
    return all_well();
}
