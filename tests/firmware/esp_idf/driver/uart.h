#pragma once
enum { ESP_OK };
typedef enum { UART_NUM_0 } uart_port_t;

int uart_driver_install(uart_port_t port, int receive_bytes, int send_bytes, int events, void *queue,
                        int flags);
int uart_read_bytes(uart_port_t port, void *bytes, uint32_t count, TickType_t wait);
int uart_write_bytes(uart_port_t port, const void *bytes, size_t count);
