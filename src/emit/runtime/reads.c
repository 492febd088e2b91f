/* ---- Steps: how a rule reads and writes ----
 *
 * A step's rule says what one processor does, and writes its registers in place. What it reads of
 * a partner, and what it would overwrite before reading, has been copied into a mirror by then.
 * A mirror has the shape of a register, and holds each entry at the reader's address. */

enum { ABSENT = -1 };

/* The areas of memory: the registers, the mirrors, and one for messages made of several parts. */
enum { FIRST_MIRROR = REGISTER_COUNT, PARCELS = FIRST_MIRROR + MIRROR_COUNT, AREA_COUNT };

static _Thread_local char *areas[AREA_COUNT];

/* The other processor that the running one has read in this step, or ABSENT. */
static _Thread_local int64_t other_so_far;

static INLINE int64_t address_of(const int64_t *coordinates) {
    int64_t address = 0;
    for (int i = 0; i < FIELD_COUNT; i++) {
        if (coordinates[i] < 0 || coordinates[i] >= machine.fields[i].count) return ABSENT;
        address += coordinates[i] * machine.fields[i].stride;
    }
    return address;
}

#define ADDRESS(...) address_of((const int64_t[]){__VA_ARGS__})

/* The checker has seen to the links of the cube. */
static bool are_linked(site at, int64_t other) {
    if (!HAS_GRID_LINKS) return true;
    int64_t distance = 0;
    for (int i = 0; i < FIELD_COUNT; i++) {
        const field f = machine.fields[i];
        const int64_t apart = llabs(coordinate(at, f) - coordinate((site){at.place, other}, f));
        distance += LINKS_WRAP ? smaller(apart, f.count - apart) : apart;
    }
    return distance <= 1;
}

__attribute__((noreturn, cold, format(printf, 2, 3))) static void
fail_with(site at, const char *format, ...) {
    char why[MESSAGE_BYTES / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(why, sizeof why, format, arguments);
    va_end(arguments);
    fail(at, why);
}

static INLINE void reach(site at, int64_t partner) {
    if (partner == ABSENT) fail(at, "the step reads outside the machine");
    if (partner == at.address || partner == other_so_far) return;
    if (!are_linked(at, partner)) fail_with(at, "there is no link to processor %" PRId64, partner);
    if (other_so_far != ABSENT)
        fail_with(at, "the step reads two other processors, %" PRId64 " and %" PRId64 ",",
                  other_so_far, partner);
    other_so_far = partner;
}

/* The `span` entries from `index` up that the running processor has in an area shaped like `r`. */
static INLINE void *entries_in(site at, int area, int r, int64_t index, int64_t span) {
    const int64_t length = machine.lengths[r];
    if (index < 0 || index > length - span)
        fail_with(at,
                  "outside the buffer `%.80s`: the index would be %" PRId64 ", not in 0..%" PRId64
                  ",",
                  REGISTERS[r].name, index < 0 ? index : larger(index, length), length);
    return areas[area] + (size_t)((at.address - machine.first) * length + index) * entry_bytes(r);
}

static INLINE void *own_entries(site at, int r, int64_t index, int64_t span) {
    return entries_in(at, r, r, index, span);
}

static INLINE void *fetched(site at, int64_t partner, int mirror, int64_t index, int64_t span) {
    reach(at, partner);
    return entries_in(at, FIRST_MIRROR + mirror, MIRRORED[mirror], index, span);
}

/* Fills one mirror. Neither function reads a register, so any rank can call them for any reader. */
typedef struct {
    int mirror;
    int64_t (*partner)(site, scope);
    /* Calls `want` for each run of entries that the reader may read. */
    void (*wants)(site, scope);
} source;

enum { NO_REGISTER = -1 };

typedef struct {
    const char *place;
    void (*rule)(site, scope);
    const source *sources;
    int source_count;
    /* Calls `suspect` for each processor that may read the given one. If NULL, any may. */
    void (*readers)(site, scope);
    /* The register that the step writes, if all that it does is copy entries there. */
    int copies_to;
} step;
