// Runs a sketch on a simulated clock, which starts 2 s before micros() wraps. The sensor gives the rows of
// the float32 file in the first argument at 100 Hz. Standard input arrives on the serial port at once. The
// loop stalls for a second at the row in the second argument. A sensor whose x is NaN has stopped, and stays so
// until it is started again.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "Arduino.h"
#include "Arduino_LSM9DS1.h"

SerialPort Serial;
Sensor IMU;
static uint32_t now = 0u - 2000000u;
static float row[6];
static bool fresh[2], stopped[2];

static int give(int sensor, float &x, float &y, float &z)
{
    x = row[3 * sensor], y = row[3 * sensor + 1], z = row[3 * sensor + 2];
    fresh[sensor] = false;
    return 1;
}

int Sensor::begin()
{
    stopped[0] = stopped[1] = false;
    return 1;
}
int Sensor::accelerationAvailable()
{
    return fresh[0];
}
int Sensor::gyroscopeAvailable()
{
    return fresh[1];
}
int Sensor::readAcceleration(float &x, float &y, float &z)
{
    return give(0, x, y, z);
}
int Sensor::readGyroscope(float &x, float &y, float &z)
{
    return give(1, x, y, z);
}

void SerialPort::begin(unsigned long)
{
}
SerialPort::operator bool()
{
    return true;
}
int SerialPort::available()
{
    return ungetc(getchar(), stdin) != EOF;
}
int SerialPort::read()
{
    return getchar();
}
size_t SerialPort::write(const uint8_t *bytes, size_t count)
{
    return fwrite(bytes, 1, count, stdout);
}
size_t SerialPort::print(const char *text)
{
    return printf("%s", text);
}
size_t SerialPort::print(double value, int decimals)
{
    return printf("%.*f", decimals, value);
}
size_t SerialPort::println(const char *text)
{
    return printf("%s\r\n", text);
}

unsigned long micros()
{
    return now;
}

int main(int, char **arguments)
{
    FILE *file = fopen(arguments[1], "rb");
    setup();
    for (int number = 0; fread(row, sizeof row, 1, file); number++) {
        for (int sensor = 0; sensor < 2; sensor++) {
            stopped[sensor] |= isnan(row[3 * sensor]);
            fresh[sensor] = !stopped[sensor];
        }
        if (number == atoi(arguments[2])) now += 1000000;
        for (int turn = 0; turn < 10; turn++) now += 1000, loop();
    }
    return fclose(file);
}
