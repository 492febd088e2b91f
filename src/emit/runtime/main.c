/* ---- From the command line to the result ---- */

static void print_declarations(const char *format, const declaration *list) {
    for (; list->name; list++) printf(format, list->name);
}

static void print_help(void) {
    printf("usage: mpirun -n RANKS %s", options.words[0]);
    print_declarations(" --size %s=N", SIZES);
    print_declarations(" --arg %s=VALUE", PARAMETERS);
    printf(" [OPTIONS]\n\n"
           "  --input A=1,2,3,4    a whole register, in address order\n"
           "  --input A=@FILE      the same from a .npy, CSV or JSON file\n"
           "  --input 'a(0,1)=3'   one entry of a register or an input table\n"
           "  --output A=FILE.npy  write a register to a file\n"
           "  --print A,B|none     the registers to print; by default all\n"
           "  --time               add the seconds that the steps took\n\nregisters:");
    print_declarations(" %s", REGISTERS);
    printf("\n");
}

/* Memory that is merely promised would end the run later, and without a message. */
static void check_memory(int ranks_on_node) {
    double needed = 0;
    for (int r = 0; r < REGISTER_COUNT; r++) needed += (double)bytes_of(REGISTERS[r].type);
    needed *= (double)machine.count * ranks_on_node;
    const double present = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    if (present > 0 && needed > present)
        stop("2^%d processors need %.1f GiB on a node that has %.1f GiB", machine.address_bits,
             needed / 0x1p30, present / 0x1p30);
}

static void allocate_registers(void) {
    for (int r = 0; r < REGISTER_COUNT; r++) {
        const size_t bytes = bytes_of(REGISTERS[r].type);
        const datum start = blank(REGISTERS[r].type);
        local.registers.of[r] = allocate((size_t)machine.count, bytes);
        for (int64_t i = 0; i < machine.count; i++) keep(r, machine.first + i, start);
    }
    open_inbox(SENT);
}

static void read_command_line(UNUSED void *nothing) {
    check_option_names();
    if (options.wants_help) return;
    read_settings();
    configure(options.sizes);
    deal_processors();
}

/* Collective. */
static int working_ranks_on_node(void) {
    MPI_Comm node;
    int count = machine.count > 0;
    MPI_Comm_split_type(machine.comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_INT, MPI_SUM, node);
    MPI_Comm_free(&node);
    return count;
}

static void fill_registers(UNUSED void *nothing) {
    check_memory(working_ranks_on_node());
    allocate_registers();
    read_inputs();
}

enum { PRINTED_AT_ONCE = 1 << 12 };

static void print_values(type of, const char *values, int64_t first, int64_t count) {
    for (int64_t i = 0; i < count; i++) {
        datum one;
        memcpy(&one, values + (size_t)i * bytes_of(of), bytes_of(of));
        printf(first + i > 0 ? ", \"" : "\"");
        if (of == A_VALUE) {
            print_value(one.element);
        } else {
            printf("%" PRId64, one.integer);
        }
        putchar('"');
    }
}

/* Rank 0 takes one short run of values at a time. The sends are synchronous, or the runs of all
 * the other ranks could pile up there. */
static void print_register(int r) {
    static char received[PRINTED_AT_ONCE * sizeof(datum)];
    const size_t width = bytes_of(REGISTERS[r].type);
    const int64_t count = smaller(machine.count, PRINTED_AT_ONCE);
    const int64_t end = machine.rank == 0 ? two_to(machine.address_bits) : machine.count;
    const int bytes = (int)((size_t)count * width);
    for (int64_t from = 0; from < end; from += count) {
        const char *values = from < machine.count ? held(r, from) : received;
        if (machine.rank > 0) {
            MPI_Ssend(values, bytes, MPI_BYTE, 0, r, machine.comm);
            continue;
        }
        if (values == received)
            MPI_Recv(received, bytes, MPI_BYTE, (int)(from >> machine.block_bits), r, machine.comm,
                     MPI_STATUS_IGNORE);
        print_values(REGISTERS[r].type, values, from, count);
    }
}

static void print_result(void *seconds) {
    const bool speaks = machine.rank == 0;
    const char *separator = "";
    if (speaks) printf("{\"registers\": {");
    for (int r = 0; r < REGISTER_COUNT; r++) {
        if (!options.printed[r]) continue;
        if (speaks) printf("%s\"%s\": [", separator, REGISTERS[r].name);
        print_register(r);
        if (speaks) putchar(']');
        separator = ", ";
    }
    if (!speaks) return;
    printf("}, \"processors\": %" PRId64 ", \"steps\": %" PRId64, two_to(machine.address_bits),
           machine.steps);
    if (options.timed) printf(", \"seconds\": %.6f", *(double *)seconds);
    printf("}\n");
    if (fflush(stdout)) stop("cannot print the result: %s", strerror(errno));
}

static int run_command(void) {
    if (!together(read_command_line, NULL)) return BAD_INPUT;
    if (options.wants_help) {
        if (machine.rank == 0) print_help();
        return DONE;
    }
    if (!together(fill_registers, NULL)) return BAD_INPUT;
    if (machine.rank == 0 && machine.working < machine.ranks)
        fprintf(stderr, "note: %d of the %d ranks will idle: %s\n", machine.ranks - machine.working,
                machine.ranks,
                machine.block_bits == 0 ? "there are more ranks than processors"
                                        : "the number of ranks at work must be a power of two");
    double seconds = -MPI_Wtime();
    if (!run_to_end(start, options.arguments)) return RUN_FAILED;
    seconds += MPI_Wtime();
    return write_outputs() && together(print_result, &seconds) ? DONE : BAD_INPUT;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    options.count = argc;
    options.words = argv;
    join(MPI_COMM_WORLD);
    const int status = run_command();
    if (status != DONE && machine.rank == 0) fprintf(stderr, "error: %s\n", machine.message);
    close_inbox();
    for (int r = 0; r < REGISTER_COUNT; r++) free(local.registers.of[r]);
    MPI_Finalize();
    return status;
}
