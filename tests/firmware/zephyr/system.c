/* A simulated clock, and a UART on standard input and output. The sensor plays the float32 file "sensor" at
 * 100 Hz, and fails at a row that starts with NaN. The program ends with the file. */
#include <math.h>
#include <stdio.h>
#include <zephyr/device.h>
#include <zephyr/drivers/sensor.h>
#include <zephyr/drivers/uart.h>
#include <zephyr/kernel.h>

const struct device zephyr_console = {1}, accel0 = {1};
static uart_irq_callback_user_data_t interrupt;
static int64_t now;
static int fifo = EOF, queued = EOF;
static float row[6];

int uart_irq_callback_user_data_set(const struct device *device, uart_irq_callback_user_data_t call,
                                    void *data)
{
    interrupt = call;
    return 0;
}

int uart_fifo_read(const struct device *device, uint8_t *bytes, int count)
{
    if (fifo == EOF) return 0;
    *bytes = (uint8_t)fifo;
    fifo = EOF;
    return 1;
}

void uart_poll_out(const struct device *device, unsigned char byte)
{
    putchar(byte);
}

int k_msgq_put(struct k_msgq *queue, const void *item, int wait)
{
    queued = *(const uint8_t *)item;
    return 0;
}

int k_msgq_get(struct k_msgq *queue, void *item, int wait)
{
    queued = EOF;
    fifo = getchar();
    interrupt(&zephyr_console, NULL);
    *(uint8_t *)item = (uint8_t)queued;
    return queued == EOF ? -1 : 0;
}

int64_t k_uptime_get(void)
{
    return now;
}

int32_t k_msleep(int32_t milliseconds)
{
    now += milliseconds;
    return 0;
}

int sensor_attr_set(const struct device *device, enum sensor_channel channel, enum sensor_attribute attribute,
                    const struct sensor_value *value)
{
    return 0;
}

int sensor_sample_fetch(const struct device *device)
{
    static FILE *file;
    if (!file) file = fopen("sensor", "rb");
    if (fseek(file, (long)(now / 10) * (long)sizeof row, SEEK_SET) || !fread(row, sizeof row, 1, file))
        exit(0);
    return isnan(row[0]) ? -1 : 0;
}

int sensor_channel_get(const struct device *device, enum sensor_channel channel, struct sensor_value *values)
{
    for (int axis = 0; axis < 3; axis++) {
        const double value = row[3 * channel + axis];
        values[axis].val1 = (int32_t)value;
        values[axis].val2 = (int32_t)lround((value - values[axis].val1) * 1e6);
    }
    return 0;
}
