/* Sets up four libraries once, and calls them in turns on four ranks. */

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "all_reduce.h"
#include "chain.h"
#include "scan.h"
#include "sums.h"

enum { RANKS = 4, COUNT = 3, BLOCK = 2, ROUNDS = 200 };

static int rank, collectives;

static char message[SHEAF_MESSAGE_BYTES];

int MPI_Allreduce(const void *out, void *in, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
    collectives++;
    return PMPI_Allreduce(out, in, count, type, op, comm);
}

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm *copy) {
    collectives++;
    return PMPI_Comm_dup(comm, copy);
}

static void expect(int found, int status, const char *cause) {
    assert(found == status);
    assert(strstr(message, cause));
}

static affine given(int address, int lane, int round) {
    return (affine){(uint32_t)(2 * address + 3), (uint64_t)(lane * 1000 + round + address)};
}

static void fill(affine values[BLOCK][COUNT], int round) {
    for (int i = 0; i < BLOCK; i++)
        for (int lane = 0; lane < COUNT; lane++)
            values[i][lane] = given(rank * BLOCK + i, lane, round);
}

/* The processors up to `last` hold their prefixes, and the others what they were given. */
static void check(affine values[BLOCK][COUNT], int round, int last) {
    for (int i = 0; i < BLOCK; i++) {
        const int address = rank * BLOCK + i;
        for (int lane = 0; lane < COUNT; lane++) {
            affine product = affine_one();
            for (int x = address <= last ? 0 : address; x <= address; x++)
                product = affine_multiply(product, given(x, lane, round));
            assert(values[i][lane].scale == product.scale &&
                   values[i][lane].shift == product.shift);
        }
    }
}

static void repeat_in_turns(void) {
    sheaf_chain_setup *longer, *shorter;
    sheaf_scan_setup *scan;
    expect(sheaf_chain_open(MPI_COMM_WORLD, RANKS * BLOCK, COUNT, &longer, message), 0, "");
    expect(sheaf_chain_open(MPI_COMM_WORLD, 2, 1, &shorter, message), 0, "");
    expect(sheaf_scan_open(MPI_COMM_WORLD, 3, COUNT, &scan, message), 0, "");
    collectives = 0;
    for (int round = 0; round < ROUNDS; round++) {
        affine buffers[2][BLOCK][COUNT], (*const values)[COUNT] = buffers[round % 2];
        const int last = round / 3 % (RANKS * BLOCK);
        fill(values, round);
        expect(sheaf_chain_run(longer, last, *values, message), 0, "");
        check(values, round, last);

        affine single = {2, 1};
        expect(sheaf_chain_run(shorter, 300, &single, message), 0, "");
        assert(single.shift == (rank == 1 ? 3 : 1));

        fill(values, round);
        expect(sheaf_scan_run(scan, *values, NULL, message), 0, "");
        check(values, round, RANKS * BLOCK);
    }
    assert(collectives == 0);
    sheaf_chain_close(longer);
    sheaf_chain_close(shorter);
    sheaf_scan_close(scan);
}

static void pass_errors_on(void) {
    sheaf_sums_setup *sums;
    expect(sheaf_sums_open(MPI_COMM_WORLD, RANKS, 0, &sums, message), 2, "at least 1");
    expect(sheaf_sums_open(MPI_COMM_WORLD, RANKS, 1 + rank, &sums, message), 2, "ranks differ");
    expect(sheaf_sums_open(MPI_COMM_WORLD, RANKS, 1, rank ? &sums : NULL, message), 2, "is NULL");
    expect(sheaf_sums_run(sums, 3, NULL, message), 2, "is NULL");
    sheaf_sums_close(sums);

    expect(sheaf_sums_open(MPI_COMM_WORLD, RANKS, 1, &sums, message), 0, "");
    int64_t value = INT64_MAX;
    expect(sheaf_sums_run(sums, -1, &value, message), 2, "negative");
    const char *const causes[RANKS] = {"", "overflow", "rank 1 has failed", "rank 2 has failed"};
    expect(sheaf_sums_run(sums, 3, &value, message), rank > 0, causes[rank]);
    value = 1;
    const int statuses[RANKS] = {0, 0, 2, 1};
    expect(sheaf_sums_run(sums, 3, rank == 2 ? MPI_IN_PLACE : &value, message), statuses[rank], "");
    value = 1;
    expect(sheaf_sums_run(sums, 3, &value, message), 0, "");
    assert(value == rank + 1);
    sheaf_sums_close(sums);

    sheaf_all_reduce_setup *all_reduce;
    expect(sheaf_all_reduce_open(MPI_COMM_WORLD, 2, 1, &all_reduce, message), 0, "");
    value = rank < 2 ? INT64_MAX : -1;
    expect(sheaf_all_reduce_run(all_reduce, &value, message), 1,
           rank < 2 ? "overflow" : "has failed");
    sheaf_all_reduce_close(all_reduce);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    repeat_in_turns();
    pass_errors_on();
    if (rank == 0) puts("done");
    MPI_Finalize();
}
