/* How much stack recursive calls may take. */
#ifndef SHEAF_STACK_BYTES
#define SHEAF_STACK_BYTES (7 << 20)
#endif
/* A recursion without an end is stopped by `enter`, which the compiler cannot see. */
#if __GNUC__ >= 12
#pragma GCC diagnostic ignored "-Winfinite-recursion"
#endif

static void enter(site at) {
    static _Thread_local uintptr_t outermost;
    const uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    if (depth++ == 0) outermost = here;
    const uintptr_t taken = here < outermost ? outermost - here : here - outermost;
    if (depth > 100000 || taken > SHEAF_STACK_BYTES) fail(at, "calls are nested too deeply");
}

static void leave(void) { depth--; }

/* A recursive function of integers remembers its latest results, so that a definition such as
 * Fibonacci's does not take exponential time. This picks the slot for some arguments. */
static size_t slot_for(const int64_t *arguments, size_t count, size_t slots) {
    uint64_t hash = 0;
    for (size_t i = 0; i < count; i++) hash = (hash + (uint64_t)arguments[i]) * 0x9e3779b97f4a7c15u;
    return (size_t)(hash >> 32) % slots;
}

#define RETURN_REMEMBERED(type, arity, result, ...)                                \
    static _Thread_local struct {                                                  \
        int64_t stamp, key[arity];                                                 \
        type known;                                                                \
    } memory[1024];                                                                \
    const int64_t key[arity] = {__VA_ARGS__};                                      \
    const size_t slot = slot_for(key, arity, sizeof memory / sizeof *memory);      \
    if (memory[slot].stamp != runs || memcmp(memory[slot].key, key, sizeof key)) { \
        const type found = (result);                                               \
        memory[slot].stamp = runs;                                                 \
        memory[slot].known = found;                                                \
        memcpy(memory[slot].key, key, sizeof key);                                 \
    }                                                                              \
    leave();                                                                       \
    return memory[slot].known
