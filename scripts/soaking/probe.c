/* Times another callback from outside, so that the product's own path has no system call. See probe.py. */
#define _GNU_SOURCE
#include <stdint.h>
#include <sys/resource.h>
#include <time.h>

enum { ROWS = 1 << 17, WATCHED = 3 };

typedef struct {
    int64_t cycle, is_late, began, wall, cpu, faults, waits, preemptions, watched[WATCHED];
} Row;

typedef struct {
    int64_t count;
    int (*inner)(int64_t, int64_t, int64_t, int64_t);
    uint32_t (*cycle_of)(void *);
    void *client;
    int64_t subject, *watched[WATCHED], xruns, has_xrun;
    Row rows[ROWS];
} Probe;

static int64_t nanoseconds(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static void measure(Probe *probe, int64_t a, int64_t b, int64_t c, int64_t d) {
    Row row = {.cycle = probe->client ? probe->cycle_of(probe->client) : 0};
    struct rusage before, after;
    getrusage(RUSAGE_THREAD, &before);
    row.began = nanoseconds(CLOCK_MONOTONIC);
    row.cpu = nanoseconds(CLOCK_THREAD_CPUTIME_ID);
    probe->inner(a, b, c, d);
    row.cpu = nanoseconds(CLOCK_THREAD_CPUTIME_ID) - row.cpu;
    row.wall = nanoseconds(CLOCK_MONOTONIC) - row.began;
    getrusage(RUSAGE_THREAD, &after);
    row.is_late = probe->client && probe->cycle_of(probe->client) != row.cycle;
    row.faults = after.ru_minflt + after.ru_majflt - before.ru_minflt - before.ru_majflt;
    row.waits = after.ru_nvcsw - before.ru_nvcsw;
    row.preemptions = after.ru_nivcsw - before.ru_nivcsw;
    for (int i = 0; i < WATCHED; i++)
        row.watched[i] = probe->watched[i] ? *probe->watched[i] : 0;
    probe->rows[probe->count % ROWS] = row;
    __atomic_store_n(&probe->count, probe->count + 1, __ATOMIC_RELEASE);
}

/* A JACK client's process callback. */
int process(uint32_t frames, Probe *probe) {
    probe->xruns += __atomic_exchange_n(&probe->has_xrun, 0, __ATOMIC_RELAXED);
    measure(probe, frames, probe->subject, 0, 0);
    return 0;
}

/* As in rtfd, all that are told within one period count as one. */
int note_xrun(Probe *probe) {
    __atomic_store_n(&probe->has_xrun, 1, __ATOMIC_RELAXED);
    return 0;
}

/* In the place of an engine's `run`, which has no argument to spare. */
Probe *engine_probe;

void run(int64_t engine, int64_t inputs, int64_t outputs, int64_t frames) {
    measure(engine_probe, engine, inputs, outputs, frames);
}

/* The same instructions each time, and no memory: whatever time it takes beyond its usual is the machine's. */
int spin(int64_t frames, int64_t rounds) {
    uint64_t x = frames;
    for (int64_t i = 0; i < rounds; i++) {
        x = x * x + 1;
        __asm__ volatile("" : "+r"(x));
    }
    return 0;
}
