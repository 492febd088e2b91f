/* An ordinary MPI program that borrows one proved collective.
 *
 * It solves x(n + 1) = c(n) x(n) + x(n - 1) modulo a prime, from x(-1) = 0 and x(0) = 1, for all n
 * below 2^q at once. Each step of the recurrence is a 2 x 2 matrix, so the x(n) come from a scan
 * whose operands must stay in order.
 *
 *     sheaf emit mpi examples/scan.cube --over mat2:1000000007 --library -o scan.c
 *     mpicc -O3 -I. examples/mpi/recurrence.c scan.c -o recurrence
 *     mpirun -n 2 ./recurrence 20
 */

#include <inttypes.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

#include "scan.h"

static int64_t coefficient(int64_t n) { return n % 3 + 1; }

static int solve(int64_t q, char *message) {
    int64_t first, count;
    int status = sheaf_scan_block(MPI_COMM_WORLD, q, &first, &count, message);
    if (status != 0) return status;

    /* The scan refuses a NULL buffer on all ranks together, so none is left waiting. */
    SheafMatrix *steps = calloc((size_t)count, sizeof *steps);
    SheafMatrix *scratch = calloc((size_t)count, sizeof *scratch);

    /* The row (x(n), x(n - 1)) times this matrix is (x(n + 1), x(n)). */
    for (int64_t i = 0; steps && i < count; i++)
        steps[i] = (SheafMatrix){coefficient(first + i), 1, 1, 0};

    status = sheaf_scan(MPI_COMM_WORLD, q, steps, scratch, message);

    if (status == 0 && steps && first + count == INT64_C(1) << q)
        printf("x(%" PRId64 ") = %" PRId64 "\n", first + count, steps[count - 1].a);
    free(steps);
    free(scratch);
    return status;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    char message[SHEAF_MESSAGE_BYTES];
    const int status = solve(argc > 1 ? strtoll(argv[1], NULL, 10) : 20, message);
    if (status != 0 && rank == 0) fprintf(stderr, "error: %s\n", message);
    MPI_Finalize();
    return status;
}
