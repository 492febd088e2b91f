/* Times the steps of an emitted all-reduce and scan beside a peer, in turns, on the same buffers.
 *
 * "By hand" takes the same steps, as a C programmer would: no overflow checks, one buffer that is
 * allocated beforehand, and the scan's two steps joined into one pass and one exchange a sheaf.
 *
 * Usage: steps Q ROUNDS, on a power of two of ranks. Prints the best seconds of each. */

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

#include "all_reduce.h"
#include "scan.h"

#ifdef FLOATS
typedef double value;
#define MPI_VALUE MPI_DOUBLE
#else
typedef int64_t value;
#define MPI_VALUE MPI_INT64_T
#endif

static int q, rank, ranks;
static int64_t count;
static value *A, *T, *inbox;

static void exchange(const value *out, int partner) {
    MPI_Sendrecv(out, (int)count, MPI_VALUE, partner, 0, inbox, (int)count, MPI_VALUE, partner, 0,
                 MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

static void all_reduce_emitted(void) {
    if (sheaf_all_reduce(MPI_COMM_WORLD, q, A, NULL)) MPI_Abort(MPI_COMM_WORLD, 1);
}

static void all_reduce_by_hand(void) {
    value *restrict a = A;
    const int64_t n = count;
    for (int64_t half = 1; half < n; half *= 2)
        for (int64_t base = 0; base < n; base += 2 * half)
            for (int64_t i = base; i < base + half; i++) a[i] = a[i + half] = a[i] + a[i + half];
    for (int bit = 1; bit < ranks; bit *= 2) {
        exchange(a, rank ^ bit);
        for (int64_t i = 0; i < n; i++) a[i] += inbox[i];
    }
}

static void scan_emitted(void) {
    if (sheaf_scan(MPI_COMM_WORLD, q, A, T, NULL)) MPI_Abort(MPI_COMM_WORLD, 1);
}

static void scan_by_hand(void) {
    value *restrict a = A, *restrict t = T;
    const int64_t n = count;
    for (int64_t i = 0; i < n; i++) t[i] = a[i];
    for (int64_t half = 1; half < n; half *= 2)
        for (int64_t base = 0; base < n; base += 2 * half)
            for (int64_t i = base; i < base + half; i++) {
                a[i + half] += t[i];
                t[i] = t[i + half] = t[i] + t[i + half];
            }
    for (int bit = 1; bit < ranks; bit *= 2) {
        exchange(t, rank ^ bit);
        for (int64_t i = 0; i < n; i++) {
            if (rank & bit) a[i] += inbox[i];
            t[i] += inbox[i];
        }
    }
}

/* The sum of x mod 8 for x below n. Floats hold these sums exactly. */
static value sum_below(int64_t n) { return (value)(n / 8 * 28 + n % 8 * (n % 8 - 1) / 2); }

static double timed(void (*collective)(void), bool is_scan) {
    const int64_t first = rank * count;
    for (int64_t i = 0; i < count; i++) A[i] = (value)((first + i) % 8);
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    collective();
    MPI_Barrier(MPI_COMM_WORLD);
    const double seconds = MPI_Wtime() - start;
    for (int64_t i = 0; i < count; i++)
        if (A[i] != sum_below(is_scan ? first + i + 1 : count * ranks)) {
            fprintf(stderr, "a result is wrong\n");
            MPI_Abort(MPI_COMM_WORLD, 1);
        }
    return seconds;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    if (argc != 3) MPI_Abort(MPI_COMM_WORLD, 2);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    q = atoi(argv[1]);
    count = (INT64_C(1) << q) / ranks;
    A = calloc((size_t)count, sizeof *A);
    T = calloc((size_t)count, sizeof *T);
    inbox = calloc((size_t)count, sizeof *inbox);
    if (!A || !T || !inbox) MPI_Abort(MPI_COMM_WORLD, 2);

    void (*const contestants[])(void) = {all_reduce_emitted, all_reduce_by_hand, scan_emitted,
                                         scan_by_hand};
    enum { CONTESTANTS = sizeof contestants / sizeof *contestants };
    double best[CONTESTANTS] = {0};
    for (int round = 0; round < atoi(argv[2]); round++)
        for (int i = 0; i < CONTESTANTS; i++) {
            const double seconds = timed(contestants[i], i >= CONTESTANTS / 2);
            if (round == 0 || seconds < best[i]) best[i] = seconds;
        }
    for (int i = 0; i < CONTESTANTS && rank == 0; i++) printf("%.6f\n", best[i]);
    free(A);
    free(T);
    free(inbox);
    MPI_Finalize();
}
