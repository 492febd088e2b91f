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

static void take_request(void *data) {
    const request *call = data;
    lay_out(data);
    check_naturals(PARAMETERS, call->arguments);
    for (int i = 0; PARAMETERS[i].name; i++)
        if (PARAMETERS[i].type == A_VALUE)
            call->arguments[i].element = reduced(call->arguments[i].element);
    for (int r = 0; r < REGISTER_COUNT && machine.count > 0; r++) {
        if (!call->registers.of[r]) stop("the buffer for `%s` is NULL", REGISTERS[r].name);
        for (int other = 0; other < r; other++)
            if (call->registers.of[r] == call->registers.of[other])
                stop("`%s` and `%s` share a buffer", REGISTERS[other].name, REGISTERS[r].name);
    }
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

static int find_block(MPI_Comm comm, request call, int64_t *first, int64_t *count, char *message) {
    join(comm);
    const bool found = attempt(lay_out, &call);
    if (!found) note_failure(0);
    if (first) *first = machine.first;
    if (count) *count = machine.count;
    return finish(found ? DONE : BAD_INPUT, message);
}

/* Works on a copy of the communicator, so that no message can meet one of the caller's. */
static int run_collective(MPI_Comm comm, request call, char *message) {
    MPI_Comm copy;
    const int code = MPI_Comm_dup(comm, &copy);
    if (code != MPI_SUCCESS) {
        if (message) snprintf(message, MESSAGE_BYTES, "MPI_Comm_dup failed with the code %d", code);
        return BAD_INPUT;
    }
    MPI_Comm_set_errhandler(copy, MPI_ERRORS_ARE_FATAL);
    join(copy);
    int status = BAD_INPUT;
    if (together(take_request, &call)) {
        reduce_registers();
        status = run_to_end(start, call.arguments) ? DONE : RUN_FAILED;
    }
    close_inbox();
    MPI_Comm_free(&copy);
    return finish(status, message);
}
