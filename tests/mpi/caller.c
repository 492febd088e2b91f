/* Calls three libraries on each half of four ranks, with a message of its own still under way. */

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "exact.h"
#include "rounded.h"
#include "scan.h"

static int64_t once(int64_t q) { return q > 0; }

static void expect(int found, int status, const char *message, const char *cause) {
    assert(found == status);
    assert(strstr(message, cause));
}

static void misuse_the_scan(MPI_Comm half, int world_rank) {
    char message[SHEAF_MESSAGE_BYTES];
    int64_t first, count = 1, a[4] = {1, 1, 1, 1}, t[2];
    expect(sheaf_scan_block(MPI_COMM_NULL, 2, &first, &count, message), 2, message, "COMM_NULL");
    assert(count == 0);
    expect(sheaf_scan(MPI_COMM_NULL, 2, a, t, message), 2, message, "MPI_COMM_NULL");

    MPI_Comm between;
    MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, 1 - world_rank % 2, 0, &between);
    expect(sheaf_scan_block(between, 2, &first, &count, message), 2, message, "intercommunicator");
    expect(sheaf_scan(between, 2, a, t, message), 2, message, "intercommunicator");
    MPI_Comm_free(&between);

    expect(sheaf_scan(half, 2, MPI_IN_PLACE, t, message), 2, message, "MPI_IN_PLACE");
    expect(sheaf_scan(half, 2, a, a + 1, message), 2, message, "share a buffer");
    expect(sheaf_scan(half, 2, a + 1, a, message), 2, message, "share a buffer");
    expect(sheaf_scan(half, 1 + world_rank / 2, a, t, message), 2, message, "the ranks differ");
    expect(sheaf_scan(half, 2, a, a + 2, message), 0, message, "");
    assert(a[1] == 2 + world_rank / 2 * 2);
}

int main(int argc, char **argv) {
    expect(sheaf_scan_block(MPI_COMM_WORLD, 2, NULL, NULL, NULL), 2, "", "");
    MPI_Init(&argc, &argv);
    int world_rank, rank, own_message = 0;
    MPI_Comm half;
    MPI_Comm_rank(MPI_COMM_WORLD, &world_rank);
    MPI_Comm_split(MPI_COMM_WORLD, world_rank % 2, 0, &half);
    MPI_Comm_rank(half, &rank);
    misuse_the_scan(half, world_rank);
    MPI_Request receiving;
    MPI_Irecv(&own_message, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, half, &receiving);

    char message[SHEAF_MESSAGE_BYTES];
    int64_t first, count;
    expect(sheaf_exact_block(half, 2, &first, &count, message), 0, message, "");
    assert(first == 2 * rank && count == 2);
    expect(sheaf_exact_block(half, 0, &first, &count, message), 2, message, "do not meet `q >= 1`");

    int64_t residues[2] = {7, 1};
    expect(sheaf_exact(half, -1, 1, once, residues, message), 2, message, "`q` is negative");
    expect(sheaf_exact(half, 2, 1, once, rank ? NULL : residues, message), 2, message, "is NULL");
    residues[0] = rank ? 7 : 1;
    expect(sheaf_exact(half, 2, 1, once, residues, message), 1, message, "by zero at address 0");

    residues[0] = rank ? -1 : 2, residues[1] = 10;
    expect(sheaf_exact(half, 2, 8, once, residues, message), 0, message, "");
    assert(residues[0] == (rank ? 4 : 6) && residues[1] == 5);

    double floats[1] = {rank + 2.0};
    expect(sheaf_rounded(half, 1, 6.0, once, floats, NULL), 0, "", "");
    assert(floats[0] == rank + 2.0);

    MPI_Send(&(int){42}, 1, MPI_INT, 1 - rank, 0, half);
    MPI_Wait(&receiving, MPI_STATUS_IGNORE);
    assert(own_message == 42);
    if (world_rank == 0) puts("done");
    MPI_Finalize();
}
