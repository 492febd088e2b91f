/* ---- NumPy's .npy files. Each rank reads and writes its own block, with MPI-IO. ---- */

#include <unistd.h>

enum { NPY_HEADER_BYTES = 128, NPY_LONGEST_HEADER = 1 << 16, IO_BYTES = 1 << 20 };

static bool is_npy(const char *path) {
    const size_t length = strlen(path);
    return length >= 4 && !strcmp(path + length - 4, ".npy");
}

static char byte_order(void) { return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? '>' : '<'; }

static int entries_of(type of) { return of == A_VALUE ? ENTRIES : 1; }

static const char *npy_type_of(type of) { return of == A_VALUE ? ENTRY_TYPE : "i8"; }

static void check_io(int code, const char *verb, const char *path) {
    if (code == MPI_SUCCESS) return;
    char why[MPI_MAX_ERROR_STRING];
    int length;
    MPI_Error_string(code, why, &length);
    stop("cannot %s %s: %s", verb, path, why);
}

/* A file that is open for one rank alone, so that a failure leaves no other rank waiting. */
static MPI_File open_file = MPI_FILE_NULL;

static void open_for(int mode, const char *verb, const char *path) {
    check_io(MPI_File_open(MPI_COMM_SELF, path, mode, MPI_INFO_NULL, &open_file), verb, path);
}

static int bytes_moved(const MPI_Status *status) {
    int count;
    MPI_Get_count(status, MPI_BYTE, &count);
    return count;
}

static void read_bytes(const char *path, int64_t offset, void *into, int count) {
    MPI_Status status;
    check_io(MPI_File_read_at(open_file, offset, into, count, MPI_BYTE, &status), "read", path);
    if (bytes_moved(&status) != count) stop("%s is cut short", path);
}

static void write_bytes(const char *path, int64_t offset, const void *from, int count) {
    MPI_Status status;
    check_io(MPI_File_write_at(open_file, offset, from, count, MPI_BYTE, &status), "write", path);
    if (bytes_moved(&status) != count) stop("cannot write %s: is the disk full?", path);
}

/* `kind` is NumPy's letter for signed, unsigned, float or bool. */
typedef struct {
    char order, kind;
    int width;
    int64_t start;
} npy_layout;

/* The text that follows `'key':` in the header. */
static const char *npy_setting(const char *header, const char *key, const char *path) {
    const char *found = strstr(header, key);
    if (!found) stop("%s has no `%s` in its header", path, key);
    found += strlen(key);
    return found + strspn(found, "'\": (");
}

/* Any shape will do that has the right number of entries, in C's order. */
static void check_npy_shape(const char *header, int r, const char *path) {
    int64_t entries = 1;
    int long_axes = 0;
    for (const char *next = npy_setting(header, "shape", path); *next >= '0' && *next <= '9';) {
        char *end;
        const int64_t length = strtoll(next, &end, 10);
        if (__builtin_mul_overflow(entries, length, &entries))
            stop("%s has too many entries", path);
        long_axes += length > 1;
        next = end + strspn(end, "L, ");
    }
    const int64_t wanted = two_to(machine.address_bits) * entries_of(REGISTERS[r].type);
    if (entries != wanted)
        stop("%s has %" PRId64 " entries, and `%s` needs %" PRId64, path, entries,
             REGISTERS[r].name, wanted);
    if (long_axes > 1 && *npy_setting(header, "fortran_order", path) == 'T')
        stop("%s is in Fortran's order; save numpy.ascontiguousarray of it", path);
}

static npy_layout read_npy_header(int r, const char *path) {
    static char header[NPY_LONGEST_HEADER + 1];
    unsigned char start[12];
    read_bytes(path, 0, start, sizeof start);
    if (memcmp(start, "\x93NUMPY", 6) || start[6] < 1 || start[6] > 3)
        stop("%s is not a .npy file", path);
    const int before = start[6] == 1 ? 10 : 12, length = start[8] | start[9] << 8;
    if (before == 12 && (start[10] || start[11])) stop("the header of %s is too long", path);
    read_bytes(path, before, header, length);
    header[length] = '\0';
    check_npy_shape(header, r, path);

    const char *code = npy_setting(header, "descr", path);
    const bool is_code = strlen(code) > 3 && strchr("<>|=", code[0]) && strchr("iufb", code[1]) &&
                         strchr(code[1] == 'f' ? "48" : "1248", code[2]) && strchr("'\"", code[3]);
    if (!is_code) stop("%s holds neither integers nor floats of up to 8 bytes", path);
    return (npy_layout){strchr("<>", code[0]) ? code[0] : byte_order(), code[1], code[2] - '0',
                        before + length};
}

/* Turns one number of the file into an entry of a register of this type. */
static void convert(npy_layout file, const unsigned char *bytes, type of, char *into,
                    const char *path) {
    uint64_t bits = 0;
    for (int i = 0; i < file.width; i++)
        bits = bits << 8 | bytes[file.order == '>' ? i : file.width - 1 - i];
    const int unused = 64 - 8 * file.width;
    int64_t n = file.kind == 'i' ? (int64_t)(bits << unused) >> unused : (int64_t)bits;
    if (file.kind == 'f') {
        const union {
            uint32_t bits;
            float number;
        } narrow = {(uint32_t)bits};
        const union {
            uint64_t bits;
            double number;
        } wide = {bits};
        const double x = file.width == 4 ? narrow.number : wide.number;
        if (*npy_type_of(of) == 'f') {
            memcpy(into, &x, sizeof x);
            return;
        }
        if (!(x >= (double)INT64_MIN && x < -(double)INT64_MIN) || (double)(int64_t)x != x)
            stop("%s holds %g, which is not a 64-bit integer", path, x);
        n = (int64_t)x;
    } else if (file.kind == 'u' && n < 0) {
        stop("%s holds %" PRIu64 ", which does not fit a 64-bit integer", path, bits);
    }
    const entry e = entry_of(n);
    memcpy(into, of == A_VALUE ? (const void *)&e : (const void *)&n, sizeof n);
}

static void read_npy(int r, const char *path) {
    static unsigned char buffer[IO_BYTES];
    if (machine.count == 0) return;
    open_for(MPI_MODE_RDONLY, "read", path);
    const npy_layout file = read_npy_header(r, path);
    const type of = REGISTERS[r].type;
    const int64_t first = machine.first * entries_of(of), count = machine.count * entries_of(of);
    for (int64_t done = 0; done < count;) {
        const int some = (int)smaller(count - done, IO_BYTES / file.width);
        read_bytes(path, file.start + (first + done) * file.width, buffer, some * file.width);
        for (int i = 0; i < some; i++, done++)
            convert(file, buffer + i * file.width, of, held(r, 0) + done * 8, path);
    }
    check_io(MPI_File_close(&open_file), "read", path);
}

/* Finds a bad path before the run, and leaves what is there as it is. */
static void check_writable(const char *path) {
    const bool is_new = access(path, F_OK) != 0;
    FILE *const file = fopen(path, is_new ? "wx" : "r+");
    if (!file) stop("cannot write %s: %s", path, strerror(errno));
    fclose(file);
    if (is_new) remove(path);
}

/* For rank 0, before any rank writes its block. */
static void create_npy(int r, const char *path) {
    const type of = REGISTERS[r].type;
    char header[NPY_HEADER_BYTES] = "\x93NUMPY\x01";
    header[8] = NPY_HEADER_BYTES - 10;
    const int length =
        10 + snprintf(header + 10, sizeof header - 10,
                      "{'descr': '%c%s', 'fortran_order': False, 'shape': (%" PRId64 ",%s), }",
                      byte_order(), npy_type_of(of), two_to(machine.address_bits),
                      entries_of(of) > 1 ? " 2, 2" : "");
    for (int i = length; i < NPY_HEADER_BYTES; i++)
        header[i] = i + 1 < NPY_HEADER_BYTES ? ' ' : '\n';
    open_for(MPI_MODE_WRONLY | MPI_MODE_CREATE, "write", path);
    check_io(MPI_File_set_size(open_file, 0), "write", path);
    write_bytes(path, 0, header, sizeof header);
    check_io(MPI_File_close(&open_file), "write", path);
}

static void write_npy(int r, const char *path) {
    if (machine.count == 0) return;
    const int64_t width = (int64_t)bytes_of(REGISTERS[r].type), bytes = machine.count * width;
    open_for(MPI_MODE_WRONLY, "write", path);
    for (int64_t done = 0; done < bytes; done += IO_BYTES)
        write_bytes(path, NPY_HEADER_BYTES + machine.first * width + done, held(r, 0) + done,
                    (int)smaller(bytes - done, IO_BYTES));
    check_io(MPI_File_close(&open_file), "write", path);
}
