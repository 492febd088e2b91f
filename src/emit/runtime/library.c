/* ---- The way in for a calling program ---- */

_Static_assert(SHEAF_MESSAGE_BYTES == MESSAGE_BYTES, "the caller's buffer holds any message");

typedef struct {
    const datum *sizes;
    datum *arguments;
    block registers;
} request;

static void check_naturals(const declaration *list, const datum *given) {
    for (int i = 0; list[i].name; i++)
        if (list[i].type == A_NAT && given[i].integer < 0) stop("`%s` is negative", list[i].name);
}

static void lay_out(void *data) {
    const request *call = data;
    check_naturals(SIZES, call->sizes);
    configure(call->sizes);
    deal_processors();
}

/* The caller may pass any integer for a residue. */
static value reduced(value given) {
#ifdef PRIME
    entry entries[ENTRIES];
    memcpy(entries, &given, sizeof given);
    for (int i = 0; i < ENTRIES; i++)
        if ((uint64_t)entries[i] >= PRIME) entries[i] = entry_of(entries[i]);
    memcpy(&given, entries, sizeof given);
#endif
    return given;
}

static uintptr_t end_of_buffer(block buffers, int r) {
    return (uintptr_t)buffers.of[r] + (uintptr_t)machine.count * bytes_of(REGISTERS[r].type);
}

static void check_buffers(block buffers) {
    for (int r = 0; r < REGISTER_COUNT; r++) {
        const char *const name = REGISTERS[r].name;
        if (!buffers.of[r]) stop("the buffer for `%s` is NULL", name);
        if (buffers.of[r] == MPI_IN_PLACE)
            stop("the buffer for `%s` is MPI_IN_PLACE; pass the values themselves", name);
        for (int other = 0; other < r; other++)
            if ((uintptr_t)buffers.of[r] < end_of_buffer(buffers, other) &&
                (uintptr_t)buffers.of[other] < end_of_buffer(buffers, r))
                stop("`%s` and `%s` share a buffer, or part of one", REGISTERS[other].name, name);
    }
}

/* The hash of Fowler, Noll and Vo. */
static uint64_t add_to_hash(uint64_t hash, const declaration *list, const datum *given) {
    for (int i = 0; list[i].name; i++)
        for (size_t byte = 0; byte < bytes_of(list[i].type); byte++)
            hash = (hash ^ ((const unsigned char *)&given[i])[byte]) * 0x100000001b3u;
    return hash;
}

/* Collective. Ranks that differ would exchange the wrong values, or wait for ever. */
static bool ranks_agree(const request *call) {
    const uint64_t of_sizes = add_to_hash(0xcbf29ce484222325u, SIZES, call->sizes);
    const uint64_t hash = add_to_hash(of_sizes, PARAMETERS, call->arguments);
    uint64_t in_all[2] = {hash, ~hash};
    MPI_Allreduce(MPI_IN_PLACE, in_all, 2, MPI_UINT64_T, MPI_BAND, machine.comm);
    if (in_all[0] == ~in_all[1]) return true;
    snprintf(machine.message, MESSAGE_BYTES, "the ranks differ in their sizes or arguments");
    return false;
}

static void take_request(void *data) {
    const request *call = data;
    lay_out(data);
    check_naturals(PARAMETERS, call->arguments);
    for (int i = 0; PARAMETERS[i].name; i++)
        if (PARAMETERS[i].type == A_VALUE)
            call->arguments[i].element = reduced(call->arguments[i].element);
    if (machine.count > 0) check_buffers(call->registers);
    local.registers = call->registers;
    open_inbox(SENT);
}

static void reduce_registers(void) {
#ifdef PRIME
    for (int r = 0; r < REGISTER_COUNT; r++) {
        value *values = local.registers.of[r];
        if (REGISTERS[r].type == A_VALUE)
            for (int64_t i = 0; i < machine.count; i++) values[i] = reduced(values[i]);
    }
#endif
}

static int finish(int status, char *message) {
    if (message) memcpy(message, machine.message, MESSAGE_BYTES);
    return status;
}

/* Tells whether the communicator is one group of ranks, and if not, says why. */
static bool is_usable(MPI_Comm comm, char *message) {
    int has_started, has_ended, is_inter = 0;
    MPI_Initialized(&has_started);
    MPI_Finalized(&has_ended);
    const char *why = NULL;
    if (!has_started || has_ended) {
        why = "the call must come between MPI_Init and MPI_Finalize";
    } else if (comm == MPI_COMM_NULL) {
        why = "the communicator is MPI_COMM_NULL";
    } else if (MPI_Comm_test_inter(comm, &is_inter) != MPI_SUCCESS || is_inter) {
        why = "the communicator is an intercommunicator; join its groups with MPI_Intercomm_merge";
    }
    if (why && message) snprintf(message, MESSAGE_BYTES, "%s", why);
    return !why;
}

static int find_block(MPI_Comm comm, request call, int64_t *first, int64_t *count, char *message) {
    if (first) *first = 0;
    if (count) *count = 0;
    if (!is_usable(comm, message)) return BAD_INPUT;
    join(comm);
    const bool found = attempt(lay_out, &call);
    if (!found) note_failure(0);
    if (first) *first = machine.first;
    if (count) *count = machine.count;
    return finish(found ? DONE : BAD_INPUT, message);
}

/* Works on a copy of the communicator, so that no message can meet one of the caller's. */
static int run_collective(MPI_Comm comm, request call, char *message) {
    if (!is_usable(comm, message)) return BAD_INPUT;
    MPI_Comm copy;
    const int code = MPI_Comm_dup(comm, &copy);
    if (code != MPI_SUCCESS) {
        if (message) snprintf(message, MESSAGE_BYTES, "MPI_Comm_dup failed with the code %d", code);
        return BAD_INPUT;
    }
    MPI_Comm_set_errhandler(copy, MPI_ERRORS_ARE_FATAL);
    join(copy);
    int status = BAD_INPUT;
    if (together(take_request, &call) && ranks_agree(&call)) {
        reduce_registers();
        status = run_to_end(start, call.arguments) ? DONE : RUN_FAILED;
    }
    close_inbox();
    MPI_Comm_free(&copy);
    return finish(status, message);
}
