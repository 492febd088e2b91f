/* ---- The machine: how processors are dealt to ranks, and how ranks agree on an error ---- */

enum { MOST_ADDRESS_BITS = 48 };

/* A run of bits in the address. */
typedef struct {
    int shift, width;
} field;

static _Thread_local struct {
    MPI_Comm comm;
    int rank, ranks;
    /* Rank r < working holds the 2^block_bits processors from r * 2^block_bits up. */
    int address_bits, block_bits, working;
    int64_t first, count;
    int64_t steps;
    /* The earliest failure that this rank knows of. */
    int64_t failed_step;
    char message[MESSAGE_BYTES];
} machine;

#define NO_FAILURE INT64_MAX

/* Tells one run from the next, whose sizes and tables may differ. */
static _Thread_local int64_t runs;

static void join(MPI_Comm comm) {
    runs++;
    memset(&machine, 0, sizeof machine);
    machine.comm = comm;
    machine.failed_step = NO_FAILURE;
    MPI_Comm_rank(comm, &machine.rank);
    MPI_Comm_size(comm, &machine.ranks);
}

/* Puts a field above those placed so far. */
static field place_field(site at, int64_t width) {
    if (width < 0) fail(at, "the width of a field is negative");
    if (width > MOST_ADDRESS_BITS - machine.address_bits)
        stop("the machine is larger than the limit of 2^%d processors", MOST_ADDRESS_BITS);
    const field placed = {machine.address_bits, (int)width};
    machine.address_bits += placed.width;
    return placed;
}

static INLINE int64_t coordinate(site at, field f) {
    return (at.address >> f.shift) & (two_to(f.width) - 1);
}

/* p^(m) as a number. */
static INLINE int64_t neighbour(site at, field f, int64_t m) {
    if (m < 0 || m >= f.width) fail(at, "the sheaf is outside its field");
    return coordinate(at, f) ^ two_to(m);
}

static INLINE int64_t field_bits(field f) { return (two_to(f.width) - 1) << f.shift; }

/* The next address up that has only these bits, or SHARED after the last. */
static INLINE int64_t next_address(int64_t address, int64_t bits) {
    return address == bits ? SHARED : ((address | ~bits) + 1) & bits;
}

#define FOR_EACH_ADDRESS(place, bits) \
    for (site at = {place, 0}; at.address != SHARED; at.address = next_address(at.address, bits))

static void deal_processors(void) {
    machine.block_bits = machine.address_bits;
    for (machine.working = 1; machine.block_bits > 0 && machine.working <= machine.ranks / 2;) {
        machine.working *= 2;
        machine.block_bits--;
    }
    const bool works = machine.rank < machine.working;
    machine.count = works ? two_to(machine.block_bits) : 0;
    machine.first = machine.rank * machine.count;
}

static void note_failure(int64_t step) {
    if (step >= machine.failed_step) return;
    machine.failed_step = step;
    memcpy(machine.message, complaint, MESSAGE_BYTES);
}

/* Collective. If any rank has failed, all of them learn of the earliest failure. */
static bool all_well(void) {
    int64_t earliest;
    MPI_Allreduce(&machine.failed_step, &earliest, 1, MPI_INT64_T, MPI_MIN, machine.comm);
    if (earliest == NO_FAILURE) return true;
    int witness = machine.failed_step == earliest ? machine.rank : machine.ranks;
    MPI_Allreduce(MPI_IN_PLACE, &witness, 1, MPI_INT, MPI_MIN, machine.comm);
    MPI_Bcast(machine.message, MESSAGE_BYTES, MPI_CHAR, witness, machine.comm);
    machine.failed_step = earliest;
    return false;
}

/* Collective. Tells whether every rank got to the end of `work`. */
static bool together(void (*work)(void *), void *data) {
    if (!attempt(work, data)) note_failure(machine.steps);
    return all_well();
}
