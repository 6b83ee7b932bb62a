/* What board.c needs of the core, on QEMU's MPS2 AN386. */
#define REGISTER(address) (*(volatile uint32_t *)(address))
#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004) /* counts down */
#define TIMER_RELOAD REGISTER(0x40000008)

#define READ_STACK_POINTER "mov %0, sp"
#define LOOP_OF_TWO_INSTRUCTIONS "1: subs %0, %0, #1\nbne 1b"

static void start_clock(void)
{
    TIMER_RELOAD = TIMER_VALUE = 0xFFFFFFFF;
    TIMER_CONTROL = 1;
}

static inline __attribute__((always_inline)) uint32_t ticks(void)
{
    return ~TIMER_VALUE;
}

static uintptr_t semihost(uintptr_t operation, uintptr_t argument)
{
    register uintptr_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}
