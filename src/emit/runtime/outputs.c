/* ---- Output files ----
 *
 * The ranks write into a draft beside each file, which takes the file's place once all drafts are
 * whole. So a full disk or a kill leaves the old files as they were. Where a draft cannot stand in
 * for the file, as with hard links, the space is reserved and the file is overwritten in place. */

#include <limits.h>
#include <signal.h>
#include <sys/resource.h>
#include <time.h>

enum { MOST_LINKS = 40 };

typedef struct {
    int r;
    /* As the user wrote it. */
    const char *name;
    /* Rank 0 settles these and tells the others. `draft` is empty for writing in place. */
    char target[PATH_MAX], draft[PATH_MAX];
} output;

static output *outputs;

static int output_count;

static volatile sig_atomic_t is_overwriting, delayed_signal;

static void join_path(char joined[PATH_MAX], const char *beside, const char *name) {
    const char *const slash = strrchr(beside, '/');
    const int folder = slash && *name != '/' ? (int)(slash + 1 - beside) : 0;
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%.*s%s", folder, beside, name) >= PATH_MAX)
        stop("cannot write %.300s: %s", beside, strerror(ENAMETOOLONG));
    memcpy(joined, path, sizeof path);
}

/* Follows symbolic links, also to a file that is not there yet. */
static void find_target(output *out) {
    join_path(out->target, "", out->name);
    for (int links = 0; links < MOST_LINKS; links++) {
        char link[PATH_MAX] = "";
        if (readlink(out->target, link, sizeof link - 1) < 0) return;
        join_path(out->target, out->target, link);
    }
}

/* A file is known by its inode, and one that is not there yet by its folder's and its name. */
static bool is_same_file(const char *a, const char *b) {
    struct stat first, second;
    if (stat(a, &first) || stat(b, &second)) {
        const char *const name_a = strrchr(a, '/'), *const name_b = strrchr(b, '/');
        if (strcmp(name_a ? name_a + 1 : a, name_b ? name_b + 1 : b)) return false;
        char folder_a[PATH_MAX], folder_b[PATH_MAX];
        join_path(folder_a, a, ".");
        join_path(folder_b, b, ".");
        if (stat(folder_a, &first) || stat(folder_b, &second)) return false;
    }
    return first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

/* Finds a bad path before the run, and leaves what is there as it is. */
static void check_output(output *out) {
    find_target(out);
    const bool is_new = access(out->target, F_OK) != 0;
    open_for(O_RDWR | (is_new ? O_CREAT | O_EXCL : 0), "write", out->target);
    close_file("write", out->name);
    if (is_new) unlink(out->target);
    for (const output *earlier = outputs; earlier < out; earlier++)
        if (is_same_file(earlier->target, out->target)) stop("%s is named twice", out->name);
}

static void add_output(int r, const char *name) {
    output *const more = realloc(outputs, (size_t)(output_count + 1) * sizeof *outputs);
    if (!more) stop("out of memory");
    outputs = more;
    outputs[output_count++] = (output){.r = r, .name = name};
    if (machine.rank == 0) check_output(&outputs[output_count - 1]);
}

static void remove_drafts(void) {
    for (int i = 0; i < output_count; i++)
        if (*outputs[i].draft) unlink(outputs[i].draft);
}

static void on_signal(int number) {
    if (is_overwriting) {
        delayed_signal = number;
        return;
    }
    remove_drafts();
    signal(number, SIG_DFL);
    raise(number);
}

static void catch_signals(void) {
    const int endings[] = {SIGHUP, SIGINT, SIGTERM};
    for (size_t i = 0; i < LENGTH(endings); i++)
        if (signal(endings[i], on_signal) == SIG_IGN) signal(endings[i], SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

/* Tells whether there is now a draft with the owner and the mode of the `old` file, if any. */
static bool create_draft(output *out, const struct stat *old) {
    char name[64];
    snprintf(name, sizeof name, ".sheaf-%lx-%lx-%x", (long)time(NULL), (long)getpid(),
             (unsigned)(out - outputs));
    join_path(out->draft, out->target, name);
    const int file = open(out->draft, O_WRONLY | O_CREAT | O_EXCL, old ? 0600 : 0666);
    if (file < 0) {
        *out->draft = '\0';
        if (old && (errno == EACCES || errno == EROFS)) return false;
        check_io(false, "write", out->name);
    }
    const bool is_alike =
        !old || (!fchown(file, old->st_uid, old->st_gid) && !fchmod(file, old->st_mode & 07777));
    close(file);
    if (!is_alike) {
        unlink(out->draft);
        *out->draft = '\0';
    }
    return is_alike;
}

/* Makes sure that overwriting will not run out of room halfway. */
static void reserve_space(const output *out, off_t old_size) {
    const off_t size = npy_bytes(out->r);
    struct rlimit limit;
    int cause = !getrlimit(RLIMIT_FSIZE, &limit) && (rlim_t)size > limit.rlim_cur ? EFBIG : 0;
    open_for(O_RDWR, "write", out->target);
#ifndef __APPLE__
    if (!cause) cause = posix_fallocate(open_file, 0, size);
#endif
    /* Some file systems reserve nothing. */
    if (cause && cause != EINVAL && cause != EOPNOTSUPP) {
        if (ftruncate(open_file, old_size)) cause = errno;
        stop("cannot write %.300s: %s", out->name, strerror(cause));
    }
    close_file("write", out->name);
}

static void create_drafts(UNUSED void *nothing) {
    for (int i = 0; i < output_count && machine.rank == 0; i++) {
        struct stat old;
        if (stat(outputs[i].target, &old)) {
            create_draft(&outputs[i], NULL);
        } else if (S_ISREG(old.st_mode) && old.st_nlink == 1) {
            create_draft(&outputs[i], &old);
        }
    }
}

static void write_drafts(UNUSED void *nothing) {
    for (int i = 0; i < output_count; i++)
        if (*outputs[i].draft) write_npy(outputs[i].r, outputs[i].draft, outputs[i].name);
}

static void reserve_the_rest(UNUSED void *nothing) {
    is_overwriting = true;
    for (int i = 0; i < output_count && machine.rank == 0; i++) {
        struct stat old;
        if (!*outputs[i].draft && !stat(outputs[i].target, &old) && S_ISREG(old.st_mode))
            reserve_space(&outputs[i], old.st_size);
    }
}

static void overwrite_the_rest(UNUSED void *nothing) {
    for (int i = 0; i < output_count; i++)
        if (!*outputs[i].draft) write_npy(outputs[i].r, outputs[i].target, outputs[i].name);
}

static void finish_outputs(UNUSED void *nothing) {
    for (int i = 0; i < output_count && machine.rank == 0; i++) {
        const output *const out = &outputs[i];
        if (*out->draft) {
            check_io(!rename(out->draft, out->target), "write", out->name);
        } else {
            /* A device has no length. */
            check_io(!truncate(out->target, npy_bytes(out->r)) || errno == EINVAL, "write",
                     out->name);
        }
    }
}

/* Collective. */
static bool write_outputs(void) {
    if (output_count == 0) return true;
    catch_signals();
    bool written = together(create_drafts, NULL);
    for (int i = 0; i < output_count; i++) {
        MPI_Bcast(outputs[i].target, PATH_MAX, MPI_CHAR, 0, machine.comm);
        MPI_Bcast(outputs[i].draft, PATH_MAX, MPI_CHAR, 0, machine.comm);
    }
    written = written && together(write_drafts, NULL) && together(reserve_the_rest, NULL) &&
              together(overwrite_the_rest, NULL) && together(finish_outputs, NULL);
    if (!written) remove_drafts();
    is_overwriting = false;
    if (delayed_signal) raise(delayed_signal);
    return written;
}
