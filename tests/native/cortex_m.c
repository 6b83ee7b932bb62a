/* Runs edgehar_model on QEMU's MPS2 boards, bare metal. Through semihosting it reads samples from the file
 * "in", and writes to "out" each decision's logits and label, then the stack and the timer ticks used.
 * With LOADED, the model is the file model.edgehar, which lies in flash. */
#include "edgehar_model.h"

#ifdef LOADED
#include "loader/edgehar_load.h"

__asm__(".pushsection .rodata\n.balign 4\nfile: .incbin \"" LOADED "\"\nfile_end:\n.popsection");
extern const char file[], file_end[];

static const edgehar_model_t *model(void)
{
    static edgehar_model_t loaded;
    static const char *names[EDGEHAR_MODEL_CLASSES + EDGEHAR_MODEL_CHANNELS];
    const size_t bytes = (uintptr_t)file_end - (uintptr_t)file;
    return edgehar_load(&loaded, file, bytes, names, sizeof names / sizeof *names) ? NULL : &loaded;
}
#else
#define model() (&edgehar_model)
#endif

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define TIMER_CONTROL REGISTER(0xE000E010)
#define TIMER_RELOAD REGISTER(0xE000E014)
#define TIMER_VALUE REGISTER(0xE000E018)
#define COPROCESSORS REGISTER(0xE000ED88)
#define PAINT 0xC0DEFACEu
#define PAINTED_WORDS 512

enum { OPEN = 1, WRITE = 5, READ = 6, EXIT = 0x18, FINISHED = 0x20026 };

static int call(int operation, const void *arguments)
{
    register int r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static int call3(int operation, uintptr_t a, uintptr_t b, uintptr_t c)
{
    const uintptr_t arguments[] = {a, b, c};
    return call(operation, arguments);
}

static void fail(void)
{
    call(EXIT, 0);
}

static __attribute__((noinline)) void run(void)
{
    static struct {
        uint32_t before, memory[EDGEHAR_MODEL_MEMORY_BYTES / 4], after;
    } guarded;
    static float sample[EDGEHAR_MODEL_CHANNELS], row[EDGEHAR_MODEL_CLASSES + 1];
    static edgehar_stream_t stream;
    const edgehar_options_t options = {.hop = HOP};
    const int in = call3(OPEN, (uintptr_t)"in", 1, 2), out = call3(OPEN, (uintptr_t)"out", 5, 3);
    uint32_t used[2] = {0, 0};
    volatile uint32_t *top;

    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (int i = 1; i <= PAINTED_WORDS; i++) top[-i] = PAINT;
    guarded.before = guarded.after = PAINT;
    const edgehar_model_t *chosen = model();
    if (!chosen || edgehar_init(&stream, chosen, &options, guarded.memory, sizeof guarded.memory)) fail();
    TIMER_RELOAD = 0xFFFFFF;
    TIMER_CONTROL = 5;
    while (!call3(READ, (uintptr_t)in, (uintptr_t)sample, sizeof sample)) {
        const uint32_t start = TIMER_VALUE;
        const edgehar_decision_t *decision = edgehar_push(&stream, sample);
        used[1] += (start - TIMER_VALUE) & 0xFFFFFF;
        if (!decision) continue;
        edgehar_logits(&stream, row);
        row[EDGEHAR_MODEL_CLASSES] = decision->label;
        call3(WRITE, (uintptr_t)out, (uintptr_t)row, sizeof row);
    }
    for (int i = 1; i <= PAINTED_WORDS; i++) used[0] = top[-i] == PAINT ? used[0] : 4u * (uint32_t)i;
    if (guarded.before != PAINT || guarded.after != PAINT) fail();
    call3(WRITE, (uintptr_t)out, (uintptr_t)used, sizeof used);
}

void start(void)
{
#ifdef __ARM_FP
    COPROCESSORS |= 0xFu << 20;
    __asm__ volatile("dsb\nisb");
#endif
    run();
    call(EXIT, (const void *)FINISHED);
}

/* QEMU loads the data and clears the rest of RAM, so there is no more to starting up. */
__attribute__((section(".vectors"), used)) static const struct {
    uintptr_t stack;
    void (*handlers[6])(void);
} vectors = {0x20200000, {start, fail, fail, fail, fail, fail}};
