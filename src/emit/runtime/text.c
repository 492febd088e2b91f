/* ---- Values as text: on the command line, or in a CSV or JSON file ---- */

/* Takes words from a file, or from `left` characters of `text`. */
typedef struct {
    FILE *file;
    const char *text;
    size_t left;
    char word[1024];
} reader;

static int next_character(reader *in) {
    if (in->file) return getc(in->file);
    if (in->left == 0) return EOF;
    in->left--;
    return (unsigned char)*in->text++;
}

/* The punctuation of lists and matrices only separates words. */
static bool next_word(reader *in) {
    size_t length = 0;
    for (int c; (c = next_character(in)) != EOF;) {
        if (c == '\0') stop("an input file is not UTF-8 text, and its name does not end in .npy");
        if (strchr(" \t\r\n,;:[]\"", c)) {
            if (length > 0) break;
            continue;
        }
        if (length + 1 == sizeof in->word) stop("a number is longer than %zu characters", length);
        in->word[length++] = (char)c;
        if (length == 3 && !memcmp(in->word, "\xef\xbb\xbf", 3))
            length = 0; /* A byte-order mark. */
    }
    in->word[length] = '\0';
    return length > 0;
}

static bool next_datum(reader *in, type of, datum *result) {
    if (!next_word(in)) return false;
    if (of == A_VALUE) {
        entry entries[ENTRIES];
        for (int i = 0; i < ENTRIES; i++) {
            if (i > 0 && !next_word(in)) stop("a matrix has fewer than %d entries", ENTRIES);
            entries[i] = parse_entry(in->word);
        }
        memcpy(&result->element, entries, sizeof entries);
    } else if (of == A_BOOL) {
        result->integer = !strcmp(in->word, "true");
        if (!result->integer && strcmp(in->word, "false"))
            stop("`%.40s` is not true or false", in->word);
    } else {
        result->integer = parse_integer(in->word);
        if (of == A_NAT && result->integer < 0) stop("`%.40s` is not a natural number", in->word);
    }
    return true;
}

static datum parse_one(type of, const char *text) {
    reader in = {.text = text, .left = strlen(text)};
    datum result;
    if (!next_datum(&in, of, &result) || next_word(&in)) stop("`%.40s` is not one value", text);
    return result;
}

/* Stores a register's value if this rank holds the address. */
static void keep(int r, int64_t address, datum given) {
    const int64_t i = address - machine.first;
    const size_t bytes = bytes_of(REGISTERS[r].type);
    if (i >= 0 && i < machine.count) memcpy(held(r, i), &given, bytes);
}

static void read_list(int r, reader *in) {
    int64_t count = 0;
    for (datum given; next_datum(in, REGISTERS[r].type, &given); count++) keep(r, count, given);
    if (count != two_to(machine.address_bits))
        stop("`%s` is given %" PRId64 " values for %" PRId64 " processors", REGISTERS[r].name,
             count, two_to(machine.address_bits));
}

static void read_text_file(int r, const char *path) {
    reader in = {.file = fopen(path, "r")};
    if (!in.file) stop("cannot read %s: %s", path, strerror(errno));
    read_list(r, &in);
    fclose(in.file);
}
