/* From reset to main, on any 32-bit RISC-V core in machine mode. */
#include "board.h"

extern uint32_t data_in_flash[], data_start[], data_end[], bss_start[], bss_end[]; /* link.ld */

int main(void);
void start(void);

/* C needs a stack first. Every trap is taken for a fault: add your chip's interrupts at `trap`. */
__asm__(".pushsection .reset, \"ax\"\n"
        ".option push\n"
        ".option arch, +zicsr\n"
        ".global reset\n"
        "reset: la sp, stack_top\n"
        "       la t0, trap\n"
        "       csrw mtvec, t0\n"
        "       tail start\n"
        ".balign 4\n"
        "trap:  tail board_fail\n"
        ".option pop\n"
        ".popsection");

void start(void)
{
    for (uint32_t *from = data_in_flash, *to = data_start; to != data_end;) *to++ = *from++;
    for (uint32_t *to = bss_start; to != bss_end;) *to++ = 0;
    main();
    board_fail();
}
