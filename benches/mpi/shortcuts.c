/* Times four of the examples, as emitted with their short cuts, beside a local loop around one call
 * of MPI. All take turns on the same buffers.
 *
 * Usage: shortcuts Q ROUNDS, on 2 ranks. Prints a line for each: its name, and the best seconds of
 * the emitted code and of the peer. */

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "all_reduce.h"
#include "broadcast.h"
#include "scan.h"
#include "shift.h"

enum { RANKS = 2, ROOT = 5, NEAR = 3 };

static int q, rank;
static int64_t count, distance;
static int64_t *A, *T;

static void require(int status) {
    if (status) MPI_Abort(MPI_COMM_WORLD, 1);
}

static void all_reduce_emitted(void) { require(sheaf_all_reduce(MPI_COMM_WORLD, q, A, NULL)); }

static void scan_emitted(void) { require(sheaf_scan(MPI_COMM_WORLD, q, A, T, NULL)); }

static void broadcast_emitted(void) { require(sheaf_broadcast(MPI_COMM_WORLD, q, ROOT, A, NULL)); }

static void shift_emitted(void) { require(sheaf_shift(MPI_COMM_WORLD, q, distance, A, NULL)); }

static void fill(int64_t value) {
    const int64_t n = count;
    for (int64_t i = 0; i < n; i++) A[i] = value;
}

static void all_reduce_peer(void) {
    const int64_t n = count;
    int64_t total = 0, all;
    for (int64_t i = 0; i < n; i++) total += A[i];
    const int64_t own = total;
    MPI_Allreduce(&own, &all, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
    fill(all);
}

static void scan_peer(void) {
    const int64_t n = count;
    int64_t running = 0, through;
    for (int64_t i = 0; i < n; i++) A[i] = running += A[i];
    MPI_Scan(&A[n - 1], &through, 1, MPI_INT64_T, MPI_SUM, MPI_COMM_WORLD);
    const int64_t before = through - running;
    for (int64_t i = 0; i < n; i++) A[i] += before;
}

static void broadcast_peer(void) {
    int64_t value = A[ROOT];
    MPI_Bcast(&value, 1, MPI_INT64_T, 0, MPI_COMM_WORLD);
    fill(value);
}

/* Into the other buffer, for a distance below the length of a block. */
static void shift_peer(void) {
    int64_t *const result = T;
    memcpy(result + distance, A, (size_t)(count - distance) * sizeof *A);
    MPI_Sendrecv(A + count - distance, (int)distance, MPI_INT64_T, 1 - rank, 0, result,
                 (int)distance, MPI_INT64_T, 1 - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    T = A;
    A = result;
}

/* Leaves a hash of the result in `hash`. */
static double timed(void (*collective)(void), uint64_t *hash) {
    for (int64_t i = 0; i < count; i++) A[i] = (rank * count + i) % 1009;
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    collective();
    MPI_Barrier(MPI_COMM_WORLD);
    const double seconds = MPI_Wtime() - start;
    *hash = 0;
    for (int64_t i = 0; i < count; i++) *hash = *hash * 31 + (uint64_t)A[i];
    return seconds;
}

static void compare(const char *name, void (*emitted)(void), void (*peer)(void), int rounds) {
    double best[2] = {0};
    for (int round = 0; round < rounds; round++) {
        uint64_t hashes[2];
        for (int i = 0; i < 2; i++) {
            const double seconds = timed(i == 0 ? emitted : peer, &hashes[i]);
            if (round == 0 || seconds < best[i]) best[i] = seconds;
        }
        require(hashes[0] != hashes[1]);
    }
    if (rank == 0) printf("%s,%.6f,%.6f\n", name, best[0], best[1]);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    require(argc != 3);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    q = atoi(argv[1]);
    const int rounds = atoi(argv[2]);
    count = (INT64_C(1) << q) / RANKS;
    A = calloc((size_t)count, sizeof *A);
    T = calloc((size_t)count, sizeof *T);
    require(!A || !T);
    compare("all-reduce", all_reduce_emitted, all_reduce_peer, rounds);
    compare("scan", scan_emitted, scan_peer, rounds);
    compare("broadcast", broadcast_emitted, broadcast_peer, rounds);
    distance = NEAR;
    compare("shift by 3", shift_emitted, shift_peer, rounds);
    distance = count * RANKS / 3;
    compare("shift by a third", shift_emitted, shift_peer, rounds);
    free(A);
    free(T);
    MPI_Finalize();
}
