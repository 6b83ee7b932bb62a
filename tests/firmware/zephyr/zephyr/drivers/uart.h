#pragma once
#include <stdint.h>

typedef void (*uart_irq_callback_user_data_t)(const struct device *device, void *data);

int uart_irq_callback_user_data_set(const struct device *device, uart_irq_callback_user_data_t call,
                                    void *data);
int uart_fifo_read(const struct device *device, uint8_t *bytes, int count);
void uart_poll_out(const struct device *device, unsigned char byte);
#define uart_irq_rx_enable(device) (void)(device)
#define uart_irq_update(device) (void)(device)
#define uart_irq_rx_ready(device) 1
