/* The host layer without Python, for sanitisers and other processors.
 *
 *   driver                              lists the kernels
 *   driver run MODEL HOP IN OUT         writes the logits that each set of
 * kernels gives, one after another driver fuzz MODEL ROUNDS IN SEED    damages
 * the file and mends its checksum, runs the copies that load, and prints how
 * many did driver roots                        checks the kernels' square root
 * around every square
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "edgehar_kernels.h"
#include "host/host.h"
#include "loader/edgehar_load.h"

#define HEADER_BYTES 20

static uint64_t state = 1;

static uint32_t below(uint32_t limit)
{
    state = state * UINT64_C(6364136223846793005) + 1442695040888963407;
    return (uint32_t)((state >> 32) * limit >> 32);
}

/* Of the exact size, so that a sanitiser sees a read past the end. */
static char *read_file(const char *name, size_t *size)
{
    FILE *file = fopen(name, "rb");
    if (!file || fseek(file, 0, SEEK_END)) exit(2);
    char *bytes = malloc(*size = (size_t)ftell(file));
    rewind(file);
    if (fread(bytes, *size, 1, file) != 1 || fclose(file)) exit(2);
    return bytes;
}

static void write_logits(const edgehar_stream_t *stream, void *file)
{
    static float values[65536];
    edgehar_embedding(stream, values);
    edgehar_logits(stream, values);
    if (file) fwrite(values, sizeof(float), stream->model->shape.classes, file);
}

static void push_in_pieces(edgehar_host_t *host, const char *data, size_t bytes, FILE *out)
{
    const size_t row = edgehar_host_stream(host)->model->shape.channels * sizeof(float);
    for (size_t left = bytes / row; left;) {
        const size_t wanted = below(below(3) ? 12 : 700), count = wanted < left ? wanted : left;
        const edgehar_samples_t samples = {data, count, (ptrdiff_t)row, sizeof(float), 0};
        edgehar_host_push(host, &samples, write_logits, out);
        data += count * row, left -= count;
    }
}

static uint32_t word_at(const char *file, size_t at)
{
    uint32_t word;
    return memcpy(&word, file + at, 4), word;
}

/* A place in one of the sections that C reads, or in its heading. Each is as
 * likely, whatever its size. */
static size_t place_in(const char *file, size_t size)
{
    size_t starts[32], count = 0;
    for (size_t at = HEADER_BYTES; at < size && file[at] < 'a'; at += 8 + (word_at(file, at + 4) + 3) / 4 * 4)
        starts[count++] = at;
    const size_t start = starts[below((uint32_t)count)], length = word_at(file, start + 4);
    return below(20) ? start + 8 + below((uint32_t)length) : start + below(8);
}

/* Written apart from the loader's, a byte at a time. */
static void mend_checksum(char *file, uint32_t size)
{
    static uint32_t remainders[256];
    uint32_t sum = UINT32_MAX;
    for (uint32_t i = 0; !remainders[255]; i++) {
        uint32_t value = i;
        for (int bit = 0; bit < 8; bit++) value = value >> 1 ^ (value & 1 ? 0xEDB88320 : 0);
        remainders[i] = value;
    }
    memcpy(file + 16, &size, 4);
    for (uint32_t i = 16; i < size; i++) sum = sum >> 8 ^ remainders[(sum ^ (uint8_t)file[i]) & 255];
    sum = ~sum;
    memcpy(file + 12, &sum, 4);
}

static size_t damage(char *copy, const char *file, size_t size)
{
    static const uint32_t VALUES[] = {0,     1,     2,     127,        128,        255,
                                      32767, 32768, 65535, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF};
    for (uint32_t edits = 1 + below(3); edits; edits--) {
        const size_t width = (size_t)1 << below(3), at = place_in(file, size) / width * width;
        uint32_t value = 0;
        memcpy(&value, copy + at, width);
        switch (below(6)) {
        case 0: value = VALUES[below(12)]; break;
        case 1: value ^= UINT32_C(1) << below(8 * (uint32_t)width); break;
        case 2: memcpy(&value, file + place_in(file, size) / width * width, width); break;
        default: value += below(9) - 4;
        }
        memcpy(copy + at, &value, width);
    }
    if (!below(50)) size = below((uint32_t)size);
    if (size >= HEADER_BYTES) mend_checksum(copy, (uint32_t)size);
    return size;
}

static size_t name_bytes(const edgehar_model_t *model)
{
    size_t total = 0;
    for (uint32_t i = 0; i < edgehar_get_classes(model); i++)
        total += strlen(edgehar_get_class_name(model, i));
    for (uint32_t i = 0; i < edgehar_get_channels(model); i++)
        total += strlen(edgehar_get_channel_name(model, i));
    return total;
}

static int check_roots(void)
{
    for (uint32_t root = 1; root <= 46340; root++) {
        if (edgehar_root(root * root) != (int32_t)root || edgehar_root(root * root - 1) != (int32_t)root - 1)
            return 1;
    }
    return 0;
}

int main(int count, char **arguments)
{
    const char *kernels[8], *error;
    uint32_t sets = 0, passed = 0;
    size_t size, bytes;

    while ((kernels[sets] = edgehar_host_kernels(sets)) != NULL) sets++;
    if (count == 2) return check_roots();
    for (uint32_t i = 0; count == 1 && i < sets; i++) puts(kernels[i]);
    if (count < 6) return 0;

    char *file = read_file(arguments[2], &size), *samples = read_file(arguments[4], &bytes),
         *copy = malloc(size);
    const uint32_t number = (uint32_t)atoi(arguments[3]);
    FILE *out = strcmp(arguments[1], "run") ? NULL : fopen(arguments[5], "wb");
    if (!out) state = (uint64_t)atoi(arguments[5]);
    for (uint32_t i = 0; i < (out ? sets : number); i++) {
        memcpy(copy, file, size);
        const size_t length = out ? size : damage(copy, file, size);
        edgehar_host_t *host =
            edgehar_host_open(copy, length, out ? number : 0, 0, NULL, NULL, kernels[i % sets], &error);
        if (!host && out) return fputs(error, stderr), 1;
        if (host && name_bytes(edgehar_host_stream(host)->model) > length) return 1;
        if (host) push_in_pieces(host, samples, bytes, out), passed++;
        edgehar_host_close(host);
    }
    printf("%u\n", (unsigned)passed);
    free(file), free(samples), free(copy);
    return out && fclose(out);
}
