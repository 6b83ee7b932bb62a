/* Takes the place of a project's board.c in QEMU. The serial port is two files on the host, reached by
 * semihosting, and the linker sends each edgehar_push through here to be counted.
 *
 * "costs" gets pairs of uint32. The first is the timer's ticks for a loop of SHORT_LOOP and of LONG_LOOP
 * turns, the second the size of a stream and the ticks for a call that does nothing, and each later one a
 * push's ticks and bytes of stack. */
#include "board.h"

#ifdef __riscv
#include "riscv32.h"
#else
#include "cortex_m4.h"
#endif

#define PAINT 0xC0DEFACEu
#define PAINTED_WORDS 256

enum { OPEN = 1, WRITE = 5, READ = 6, EXIT = 0x18, FINISHED = 0x20026, READING = 1, WRITING = 5 };

typedef const edgehar_decision_t *push_t(edgehar_stream_t *stream, const float *sample);
push_t __real_edgehar_push, __wrap_edgehar_push;

static uintptr_t commands, answers, costs;

static uintptr_t on_host(uintptr_t operation, uintptr_t a, uintptr_t b, uintptr_t c)
{
    const uintptr_t arguments[] = {a, b, c};
    return semihost(operation, (uintptr_t)arguments);
}

static void record(uint32_t first, uint32_t second)
{
    const uint32_t pair[] = {first, second};
    on_host(WRITE, costs, (uintptr_t)pair, sizeof pair);
}

static __attribute__((noinline)) uint32_t time_loop(uint32_t turns)
{
    const uint32_t start = ticks();
    __asm__ volatile(LOOP_OF_TWO_INSTRUCTIONS : "+r"(turns) : : "cc", "memory");
    return ticks() - start;
}

static const edgehar_decision_t *nothing(edgehar_stream_t *stream, const float *sample)
{
    (void)sample;
    return &stream->decision;
}

static __attribute__((noipa)) const edgehar_decision_t *measured(push_t *push, edgehar_stream_t *stream,
                                                                 const float *sample, uint32_t *cost)
{
    volatile uint32_t *top;
    int depth = PAINTED_WORDS;

    __asm__ volatile(READ_STACK_POINTER : "=r"(top) : : "memory");
    for (int i = 1; i <= PAINTED_WORDS; i++) top[-i] = PAINT;
    const uint32_t start = ticks();
    const edgehar_decision_t *decision = push(stream, sample);
    cost[0] = ticks() - start;
    while (depth && top[-depth] == PAINT) depth--;
    if (depth == PAINTED_WORDS) board_fail();
    cost[1] = 4 * (uint32_t)depth;
    return decision;
}

const edgehar_decision_t *__wrap_edgehar_push(edgehar_stream_t *stream, const float *sample)
{
    uint32_t cost[2];
    const edgehar_decision_t *decision = measured(__real_edgehar_push, stream, sample, cost);
    record(cost[0], cost[1]);
    return decision;
}

const edgehar_options_t *board_init(void)
{
    edgehar_stream_t unused;
    uint32_t cost[2];

    commands = on_host(OPEN, (uintptr_t)"commands", READING, 8);
    answers = on_host(OPEN, (uintptr_t)"answers", WRITING, 7);
    costs = on_host(OPEN, (uintptr_t)"costs", WRITING, 5);
    start_clock();
    record(time_loop(SHORT_LOOP), time_loop(LONG_LOOP));
    measured(nothing, &unused, NULL, cost);
    record(sizeof unused, cost[0]);
    return NULL;
}

int board_sample(float *sample)
{
    (void)sample;
    return 0;
}

int board_read(void)
{
    static uint8_t bytes[1024];
    static size_t taken, count;

    if (taken == count) {
        taken = 0;
        count = sizeof bytes - on_host(READ, commands, (uintptr_t)bytes, sizeof bytes);
    }
    return count ? bytes[taken++] : -1;
}

void board_write(const char *text, size_t length)
{
    on_host(WRITE, answers, (uintptr_t)text, length);
}

void board_wait(void)
{
    semihost(EXIT, FINISHED);
}

void board_fail(void)
{
    semihost(EXIT, 0);
}
