/* A board that takes updates, on standard input and output. A tab pushes a sample from its "sensor".
 * It trusts no file that ends with "FAKE". With an argument, it starts on that file, as if from flash. */
#include <stdio.h>
#include <string.h>

#include "edgehar_model.h"
#include "edgehar_update.h"

static uint32_t memory[EDGEHAR_MODEL_MEMORY_BYTES / 4], flash[1 << 16];
static float scratch[EDGEHAR_LINK_FLOATS(EDGEHAR_MODEL_CHANNELS, EDGEHAR_MODEL_CLASSES)];
static const float sample[EDGEHAR_MODEL_CHANNELS] = {0, 0, 9.8f};
static edgehar_stream_t stream;
static edgehar_link_t serial;
static edgehar_update_t update;

static void write_out(const char *text, size_t length)
{
    fwrite(text, 1, length, stdout);
    fflush(stdout);
}

static int trust(const void *file, size_t bytes)
{
    return bytes < 4 || memcmp((const char *)file + bytes - 4, "FAKE", 4);
}

int main(int count, char **arguments)
{
    edgehar_init(&stream, &edgehar_model, NULL, memory, sizeof memory);
    edgehar_link_init(&serial, &stream, NULL, scratch, write_out);
    edgehar_update_init(&update, &serial, trust);
    if (count > 1) {
        FILE *file = fopen(arguments[1], "rb");
        if (!fread(flash, 1, sizeof flash, file) || fclose(file)) return 1;
        if (edgehar_update_use(&update, flash, sizeof flash) != EDGEHAR_OK) return 1;
    }
    for (int byte; (byte = getchar()) != EOF;) {
        if (byte == '\t') edgehar_link_push(&serial, sample);
        edgehar_link_receive(&serial, (uint8_t)byte);
        if (edgehar_update_receive(&update, (uint8_t)byte)) printf("swapped %zu\n", update.bytes);
    }
    return 0;
}
