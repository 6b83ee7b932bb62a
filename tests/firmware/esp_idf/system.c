/* The UART is standard input and output, and the first sleep ends the program. */
#include <stdio.h>
#include <stdlib.h>

#include "freertos/FreeRTOS.h"

#include "driver/uart.h"

void app_main(void);

int uart_driver_install(uart_port_t port, int receive_bytes, int send_bytes, int events, void *queue,
                        int flags)
{
    return receive_bytes > 128 ? ESP_OK : -1; /* it has to be larger than the chip's FIFO */
}

int uart_read_bytes(uart_port_t port, void *bytes, uint32_t count, TickType_t wait)
{
    return (int)fread(bytes, 1, count, stdin);
}

int uart_write_bytes(uart_port_t port, const void *bytes, size_t count)
{
    return (int)fwrite(bytes, 1, count, stdout);
}

void vTaskDelay(TickType_t ticks)
{
    exit(0);
}

int main(void)
{
    app_main();
}
