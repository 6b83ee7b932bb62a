/* All that main.c asks of the hardware. To move to another chip, write these in board.c. */
#ifndef BOARD_H
#define BOARD_H

#include "edgehar.h"

/* Starts the clocks, the serial port and the sensor. Returns the sensor's units and axes, or NULL where it
 * gives the model's channels in order, in m/s^2 and rad/s. */
const edgehar_options_t *board_init(void);

/* If the sensor has a new sample, at the model's rate, writes it and returns 1. */
int board_sample(float *sample);

/* The serial port's next byte, or -1 if none is waiting. */
int board_read(void);

void board_write(const char *text, size_t length);

/* May sleep until there is a byte or a sample. */
void board_wait(void);

/* After a fault. It does not return. */
void board_fail(void);

#endif
