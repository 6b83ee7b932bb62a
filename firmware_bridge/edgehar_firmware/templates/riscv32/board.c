/* QEMU's RISC-V machine "virt". It has a 16550 serial port and no motion sensor. */
#include "board.h"

#define UART(offset) (*(volatile uint8_t *)(0x10000000 + (offset)))
#define UART_DATA UART(0)
#define UART_INTERRUPTS UART(1)
#define UART_STATE UART(5)
#define PLIC(offset) (*(volatile uint32_t *)(0x0C000000 + (offset)))
#define PLIC_PRIORITY(source) PLIC(4 * (source))
#define PLIC_ENABLE PLIC(0x2000)
#define PLIC_CLAIM PLIC(0x200004)

enum { RECEIVED = 1, READY_TO_SEND = 32 }; /* in UART_STATE */
enum { WAKE_ON_RECEIVE = 1 };              /* in UART_INTERRUPTS */
enum { UART_SOURCE = 10, EXTERNAL_INTERRUPTS = 1 << 11 };

const edgehar_options_t *board_init(void)
{
    UART_INTERRUPTS = WAKE_ON_RECEIVE;
    PLIC_PRIORITY(UART_SOURCE) = 1;
    PLIC_ENABLE = 1 << UART_SOURCE;
    /* Interrupts as a whole stay off. This one still ends WFI, so no handler is needed. */
    __asm__ volatile(".option push\n.option arch, +zicsr\ncsrs mie, %0\n.option pop"
                     :
                     : "r"(EXTERNAL_INTERRUPTS));
    return NULL;
}

int board_sample(float *sample)
{
    (void)sample;
    return 0;
}

int board_read(void)
{
    return UART_STATE & RECEIVED ? UART_DATA : -1;
}

void board_write(const char *text, size_t length)
{
    while (length--) {
        while (!(UART_STATE & READY_TO_SEND)) continue;
        UART_DATA = (uint8_t)*text++;
    }
}

void board_wait(void)
{
    const uint32_t source = PLIC_CLAIM;
    if (source) PLIC_CLAIM = source;
    if (!(UART_STATE & RECEIVED)) __asm__ volatile("wfi");
}

void board_fail(void)
{
    for (;;) continue;
}
