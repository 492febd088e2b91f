/* ---- Steps: following the plans ---- */

/* Steps whose actions come after so many are planned afresh in each run. */
enum { MOST_KEPT_ACTIONS = 1 << 18 };

/* The first action of the next step. */
static _Thread_local size_t next_action;

static INLINE char *memory_at(spot where) { return areas[where.area] + where.offset; }

typedef struct {
    const step *what;
    const scope *variables;
} job;

static void do_job(void *data) {
    const job *const todo = data;
    for (int64_t i = 0; i < machine.count; i++) {
        other_so_far = ABSENT;
        todo->what->rule((site){todo->what->place, machine.first + i}, *todo->variables);
    }
}

/* The receives come first. */
static void finish_messages(int receives, int messages, int64_t number) {
    MPI_Request *const requests = work->requests.items;
    for (int i = 0; i < messages; i++) {
        MPI_Status status;
        MPI_Wait(&requests[i], &status);
        if (i < receives) heed_tag(&status, number);
    }
}

static void receive_alone(const action *only, int64_t number) {
    MPI_Status status;
    MPI_Recv(memory_at(only->to), (int)only->bytes, MPI_BYTE, only->peer, MPI_ANY_TAG, machine.comm,
             &status);
    heed_tag(&status, number);
}

static void follow_plan(job todo, int64_t number) {
    MPI_Request *const requests = work->requests.items;
    int receives = 0, messages = 0;
    for (;;) {
        const action *const next = (const action *)work->actions.items + next_action++;
        switch (next->verb) {
        case COPY:
            memcpy(memory_at(next->to), memory_at(next->from), next->bytes);
            break;
        case RECEIVE:
            if (messages == 0 && next[1].verb == WAIT) {
                receive_alone(next, number);
                break;
            }
            receives++;
            MPI_Irecv(memory_at(next->to), (int)next->bytes, MPI_BYTE, next->peer, MPI_ANY_TAG,
                      machine.comm, &requests[messages++]);
            break;
        case SEND:
            /* With nothing else to start, a blocking call spares MPI a request. */
            if (next[1].verb == WAIT) {
                MPI_Send(memory_at(next->from), (int)next->bytes, MPI_BYTE, next->peer,
                         message_tag(), machine.comm);
                break;
            }
            MPI_Isend(memory_at(next->from), (int)next->bytes, MPI_BYTE, next->peer, message_tag(),
                      machine.comm, &requests[messages++]);
            break;
        case WAIT:
            finish_messages(receives, messages, number);
            break;
        case RULE:
            if (number < machine.failed_step && !attempt(do_job, &todo)) note_failure(number);
            break;
        case END:
            return;
        }
    }
}

static void run(const step *what, scope variables) {
    if (is_time_to_agree() && !all_well()) stop("%s", machine.message);
    const int64_t number = machine.steps++;
    if (machine.count == 0) return;
    const size_t first_action = next_action;
    if (number >= work->planned_steps) plan_step(what, &variables);
    follow_plan((job){what, &variables}, number);
    if (number < work->planned_steps) return;
    if (work->keeps_plans && number == work->planned_steps && next_action <= MOST_KEPT_ACTIONS) {
        work->planned_steps++;
    } else {
        next_action = work->actions.count = first_action;
    }
}

static void open_workspace(workspace *fresh) {
    for (int mirror = 0; mirror < MIRROR_COUNT; mirror++)
        fresh->mirrors[mirror] = allocate((size_t)machine.count * bytes_each(MIRRORED[mirror]), 1);
}

static size_t workspace_bytes_each(void) {
    size_t bytes = 0;
    for (int mirror = 0; mirror < MIRROR_COUNT; mirror++) bytes += bytes_each(MIRRORED[mirror]);
    return bytes;
}

/* Drops the plans of earlier runs, and keeps those of the next. */
static void plan_afresh(workspace *used) {
    used->actions.count = 0;
    used->planned_steps = 0;
    used->keeps_plans = true;
}

static void close_workspace(workspace *used) {
    for (int mirror = 0; mirror < MIRROR_COUNT; mirror++) free(used->mirrors[mirror]);
    const list lists[] = {used->parcels,  used->requests, used->actions, used->stretches,
                          used->suspects, used->incoming, used->outgoing};
    for (size_t i = 0; i < LENGTH(lists); i++) free(lists[i].items);
}

/* Collective. Runs a procedure to its last step, and tells whether all went well. */
static bool run_to_end(workspace *space, void (*procedure)(void *), void *arguments) {
    work = space;
    next_action = 0;
    for (int r = 0; r < REGISTER_COUNT; r++) areas[r] = machine.registers.of[r];
    for (int mirror = 0; mirror < MIRROR_COUNT; mirror++)
        areas[FIRST_MIRROR + mirror] = space->mirrors[mirror];
    areas[PARCELS] = space->parcels.items;
    if (!attempt(procedure, arguments)) note_failure(machine.steps);
    return all_well();
}
