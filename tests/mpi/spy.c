/* Sits between a program and MPI, by way of MPI's profiling interface.
 *
 * With SPY_SYNCHRONOUS set, no send returns before its receive has begun. With SPY_COUNTS set to a
 * folder, each rank leaves a file there: the messages of its steps, their bytes, its all-reduces,
 * and the bytes by which its peak of resident memory grew. */

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

static long long messages, bytes, agreements, memory_at_start;

static long long peak_memory(void) {
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return 1024LL * usage.ru_maxrss;
}

static void count_message(int count, MPI_Datatype type) {
    int width;
    PMPI_Type_size(type, &width);
    messages++;
    bytes += (long long)count * width;
}

int MPI_Init(int *argc, char ***argv) {
    const int code = PMPI_Init(argc, argv);
    memory_at_start = peak_memory();
    return code;
}

int MPI_Send(const void *out, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm) {
    count_message(count, type);
    return (getenv("SPY_SYNCHRONOUS") ? PMPI_Ssend : PMPI_Send)(out, count, type, to, tag, comm);
}

int MPI_Isend(const void *out, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm,
              MPI_Request *request) {
    count_message(count, type);
    return (getenv("SPY_SYNCHRONOUS") ? PMPI_Issend : PMPI_Isend)(out, count, type, to, tag, comm,
                                                                  request);
}

int MPI_Sendrecv(const void *out, int out_count, MPI_Datatype out_type, int to, int out_tag,
                 void *in, int in_count, MPI_Datatype in_type, int from, int in_tag, MPI_Comm comm,
                 MPI_Status *status) {
    if (to != MPI_PROC_NULL) count_message(out_count, out_type);
    if (!getenv("SPY_SYNCHRONOUS"))
        return PMPI_Sendrecv(out, out_count, out_type, to, out_tag, in, in_count, in_type, from,
                             in_tag, comm, status);
    MPI_Request sending;
    PMPI_Issend(out, out_count, out_type, to, out_tag, comm, &sending);
    PMPI_Recv(in, in_count, in_type, from, in_tag, comm, status);
    return PMPI_Wait(&sending, MPI_STATUS_IGNORE);
}

int MPI_Allreduce(const void *out, void *in, int count, MPI_Datatype type, MPI_Op op,
                  MPI_Comm comm) {
    agreements++;
    return PMPI_Allreduce(out, in, count, type, op, comm);
}

int MPI_Finalize(void) {
    const char *folder = getenv("SPY_COUNTS");
    if (folder) {
        char path[4096];
        int rank;
        PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
        snprintf(path, sizeof path, "%s/counts-%d", folder, rank);
        FILE *file = fopen(path, "w");
        if (!file) abort();
        fprintf(file, "%lld %lld %lld %lld\n", messages, bytes, agreements,
                peak_memory() - memory_at_start);
        fclose(file);
    }
    return PMPI_Finalize();
}
