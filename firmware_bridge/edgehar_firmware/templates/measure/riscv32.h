/* What board.c needs of the core, on QEMU's RISC-V machine "virt". */
#define READ_STACK_POINTER "mv %0, sp"
#define LOOP_OF_TWO_INSTRUCTIONS "1: addi %0, %0, -1\nbnez %0, 1b"

static void start_clock(void)
{
    /* minstret counts from reset. */
}

static inline __attribute__((always_inline)) uint32_t ticks(void)
{
    uint32_t count;
    __asm__ volatile(".option push\n.option arch, +zicsr\ncsrr %0, minstret\n.option pop"
                     : "=r"(count)
                     :
                     : "memory");
    return count;
}

/* The host knows the call by the two idle instructions around it, uncompressed and on the same page. */
static uintptr_t semihost(uintptr_t operation, uintptr_t argument)
{
    register uintptr_t a0 __asm__("a0") = operation;
    register uintptr_t a1 __asm__("a1") = argument;
    __asm__ volatile(".balign 16\n.option push\n.option norvc\n"
                     "slli zero, zero, 31\nebreak\nsrai zero, zero, 7\n.option pop"
                     : "+r"(a0)
                     : "r"(a1)
                     : "memory");
    return a0;
}
