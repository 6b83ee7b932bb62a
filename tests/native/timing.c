/* Runs the timing on a file of doubles, and prints what comes of it, with each float as its bits.
 * The file has the input's rate, the model's, the channels and an ensemble's patience; then for each step
 * its kind, its seconds and a sample. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "timing/edgehar_timing.h"

enum { PUSH, PUSH_AT, GAP };

static edgehar_model_t model;

static void on_sample(void *context, const float *sample)
{
    (void)context;
    printf("sample");
    for (uint32_t i = 0, bits; i < model.shape.channels; i++) {
        memcpy(&bits, sample + i, sizeof bits);
        printf(" %lu", (unsigned long)bits);
    }
    printf("\n");
}

static void on_gap(void *context, uint32_t lost)
{
    (void)context;
    printf("gap %lu\n", (unsigned long)lost);
}

static void vote(edgehar_stream_t *stream)
{
    (void)stream;
}

int main(int count, char **arguments)
{
    FILE *file = count == 2 ? fopen(arguments[1], "rb") : NULL;
    double row[10];
    float sample[8];

    if (!file || fread(row, sizeof *row, 4, file) != 4) return 1;
    const edgehar_timing_options_t options = {on_sample, on_gap, NULL, row[0], row[1], 0};
    model.shape.channels = (uint32_t)row[2];
    model.shape.patience = (uint16_t)row[3];
    model.vote = model.shape.patience ? vote : NULL;
    const size_t bytes = edgehar_timing_bytes(&model, &options), width = 2 + model.shape.channels;
    void *memory = malloc(bytes);
    if (edgehar_timing_init(&model, &options, memory, bytes - 1)) return 2;
    edgehar_timing_t *timing = edgehar_timing_init(&model, &options, memory, bytes);

    while (timing && fread(row, sizeof *row, width, file) == width) {
        for (size_t i = 2; i < width; i++) sample[i - 2] = (float)row[i];
        if (row[0] == PUSH && !edgehar_timing_push(timing, sample)) return 3;
        if (row[0] == PUSH_AT && !edgehar_timing_push_at(timing, sample, row[1])) return 3;
        if (row[0] == GAP && !edgehar_timing_gap(timing, row[1])) return 3;
    }
    printf("faults %ld\n", timing ? (long)edgehar_timing_faults(timing) : -1);
    free(memory);
    return fclose(file);
}
