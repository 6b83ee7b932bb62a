/* Any board under Zephyr, with the link on the console's UART. The motion sensor is the devicetree's alias
 * accel0. Zephyr's drivers give m/s^2 and rad/s, as the model wants them. */
#include "board.h"

#include <string.h>

#include <zephyr/device.h>
#include <zephyr/drivers/sensor.h>
#include <zephyr/drivers/uart.h>
#include <zephyr/kernel.h>

#include "edgehar_model.h"

enum { ACC_X, ACC_Y, ACC_Z, GYRO_X, GYRO_Y, GYRO_Z, NO_SENSOR };

/* What each of the model's channels reads. */
static const uint8_t READINGS[EDGEHAR_MODEL_CHANNELS] = {@readings@};

/* Each sample is the mean of a few polls of the sensor. */
#define SENSOR_HZ @sensor_hz@
#define POLLS_A_SAMPLE @polls@
#define POLL_MICROSECONDS ((int64_t)(1e6f / (EDGEHAR_MODEL_RATE_HZ * POLLS_A_SAMPLE) + 0.5f))
#define MOST_FAILED_POLLS (SENSOR_HZ / 5) /* in a row: the sensor has then stopped */

static const struct device *const uart = DEVICE_DT_GET(DT_CHOSEN(zephyr_console));
static const struct device *const sensor = DEVICE_DT_GET_OR_NULL(DT_ALIAS(accel0));
static int64_t next_poll; /* microseconds since the start */

K_MSGQ_DEFINE(received, 1, 256, 1);

static void on_interrupt(const struct device *device, void *unused)
{
    uint8_t byte;
    (void)unused;
    uart_irq_update(device);
    if (uart_irq_rx_ready(device) <= 0) return;
    while (uart_fifo_read(device, &byte, 1) == 1) k_msgq_put(&received, &byte, K_NO_WAIT);
}

const edgehar_options_t *board_init(void)
{
    const struct sensor_value rate = {SENSOR_HZ, 0};

    if (!device_is_ready(uart) || uart_irq_callback_user_data_set(uart, on_interrupt, NULL)) board_fail();
    uart_irq_rx_enable(uart);
    if (device_is_ready(sensor)) {
        /* A driver that refuses this rate keeps the one from its devicetree node or its Kconfig. */
        sensor_attr_set(sensor, SENSOR_CHAN_ACCEL_XYZ, SENSOR_ATTR_SAMPLING_FREQUENCY, &rate);
        sensor_attr_set(sensor, SENSOR_CHAN_GYRO_XYZ, SENSOR_ATTR_SAMPLING_FREQUENCY, &rate);
    }
    next_poll = 1000 * k_uptime_get();
    return NULL;
}

/* Returns 0, and writes nothing, unless the sensor gives every channel. */
static int read_sensor(float *reading)
{
    struct sensor_value values[6];

    if (!device_is_ready(sensor) || sensor_sample_fetch(sensor) < 0) return 0;
    const int has_acc = sensor_channel_get(sensor, SENSOR_CHAN_ACCEL_XYZ, &values[ACC_X]) == 0;
    const int has_gyro = sensor_channel_get(sensor, SENSOR_CHAN_GYRO_XYZ, &values[GYRO_X]) == 0;
    for (int i = 0; i < EDGEHAR_MODEL_CHANNELS; i++) {
        if (READINGS[i] == NO_SENSOR || !(READINGS[i] < GYRO_X ? has_acc : has_gyro)) return 0;
    }
    for (int i = 0; i < EDGEHAR_MODEL_CHANNELS; i++) reading[i] = sensor_value_to_float(&values[READINGS[i]]);
    return 1;
}

int board_sample(float *sample)
{
    static const char STOPPED[] = "# accel0 does not give the model's channels, so nothing is decided.\n";
    static float reading[EDGEHAR_MODEL_CHANNELS], sums[EDGEHAR_MODEL_CHANNELS];
    static int polls, failures;

    if (1000 * k_uptime_get() < next_poll) return 0;
    next_poll += POLL_MICROSECONDS;
    if (read_sensor(reading)) failures = 0;
    else if (failures <= MOST_FAILED_POLLS) failures++;
    if (failures == MOST_FAILED_POLLS) board_write(STOPPED, strlen(STOPPED));
    if (failures >= MOST_FAILED_POLLS) return 0;

    for (int i = 0; i < EDGEHAR_MODEL_CHANNELS; i++) sums[i] += reading[i];
    if (++polls < POLLS_A_SAMPLE) return 0;
    for (int i = 0; i < EDGEHAR_MODEL_CHANNELS; i++) sample[i] = sums[i] / POLLS_A_SAMPLE;
    memset(sums, 0, sizeof sums);
    polls = 0;
    return 1;
}

int board_read(void)
{
    uint8_t byte;
    return k_msgq_get(&received, &byte, K_NO_WAIT) == 0 ? byte : -1;
}

void board_write(const char *text, size_t length)
{
    while (length--) uart_poll_out(uart, (unsigned char)*text++);
}

void board_wait(void)
{
    if (1000 * k_uptime_get() < next_poll) k_msleep(1);
}

void board_fail(void)
{
    k_panic();
}
