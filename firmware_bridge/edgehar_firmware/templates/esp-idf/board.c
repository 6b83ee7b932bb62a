/* Any ESP32 under ESP-IDF, with the link on UART0. ESP-IDF has no common driver for motion sensors, so
 * board_sample is yours to fill in. */
#include "board.h"

#include <stdlib.h>

#include "freertos/FreeRTOS.h"

#include "driver/uart.h"
#include "freertos/task.h"

#define PORT UART_NUM_0 /* the console has set its pins and its 115200 baud */
#define RECEIVE_BUFFER_BYTES 512

int main(void);
void app_main(void);

void app_main(void)
{
    main();
}

const edgehar_options_t *board_init(void)
{
    if (uart_driver_install(PORT, RECEIVE_BUFFER_BYTES, 0, 0, NULL, 0) != ESP_OK) board_fail();
    return NULL;
}

int board_sample(float *sample)
{
    (void)sample; /* If your sensor has a new sample, write it here and return 1. */
    return 0;
}

int board_read(void)
{
    uint8_t byte;
    return uart_read_bytes(PORT, &byte, 1, 0) == 1 ? byte : -1;
}

void board_write(const char *text, size_t length)
{
    uart_write_bytes(PORT, text, length);
}

void board_wait(void)
{
    vTaskDelay(1);
}

void board_fail(void)
{
    abort();
}
