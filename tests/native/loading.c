/* The loader as an application uses it, through the getters alone.
 *
 *   loading status FILE...      prints the status of loading each
 *   loading run MODEL IN        prints the model, then each decision, and is refused much between samples
 */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "loader/edgehar_load.h"

/* Of the exact size, so that a sanitiser sees a read past the end. */
static char *read_file(const char *name, size_t *size)
{
    FILE *file = fopen(name, "rb");
    assert(file && !fseek(file, 0, SEEK_END));
    char *bytes = malloc(*size = (size_t)ftell(file));
    rewind(file);
    assert(fread(bytes, 1, *size, file) == *size && !fclose(file));
    return bytes;
}

static void print_status(const char *name)
{
    size_t size;
    char *file = read_file(name, &size);
    const char *names[64];
    edgehar_model_t model;
    printf("%d\n", edgehar_load(&model, file, size, names, 64));
    free(file);
}

static void run(const char *model_name, const char *samples_name)
{
    size_t size, bytes;
    char *file = read_file(model_name, &size), *other = read_file(model_name, &size);
    float *samples = (float *)read_file(samples_name, &bytes);
    const size_t count = edgehar_name_count(file, size);
    const char **names = malloc(count * sizeof *names);
    edgehar_model_t *model = malloc(edgehar_sizeof_model());
    edgehar_stream_t *stream = malloc(edgehar_sizeof_stream());

    assert(edgehar_load(model, file, size, names, count) == EDGEHAR_OK);
    const size_t needed = edgehar_memory_bytes(model);
    void *memory = malloc(needed);
    assert(edgehar_start(stream, model, 0, NULL, NULL, 0, memory, needed) == EDGEHAR_OK);
    printf("%g %u %u %u %u\n", edgehar_get_rate_hz(model), edgehar_get_window(model), edgehar_get_step(model),
           edgehar_get_hop(stream), edgehar_get_embedding_width(model));
    for (uint32_t i = 0; edgehar_get_field_name(i); i++)
        printf("%s:%d ", edgehar_get_field_name(i), edgehar_get_field_kind(i));
    puts("");

    for (size_t at = 0; at < bytes / sizeof *samples; at += edgehar_get_channels(model)) {
        float factors[] = {2, 2, 2, 2, 2, 2};
        uint16_t order[] = {1, 0, 0, 0, 0, 0};
        const uint32_t hop = edgehar_get_step(model), last = edgehar_get_channels(model) - 1;
        factors[last] = NAN, order[last] = 6;
        assert(edgehar_start(stream, model, hop, NULL, factors, 1, memory, needed) == EDGEHAR_BAD_CHANNELS);
        assert(edgehar_start(stream, model, hop, order, NULL, 1, memory, needed) == EDGEHAR_BAD_CHANNELS);
        assert(edgehar_start(stream, model, hop + 1, NULL, NULL, 1, memory, needed) == EDGEHAR_BAD_HOP);
        assert(edgehar_start(stream, model, hop, NULL, NULL, 1, memory, needed - 1) == EDGEHAR_BAD_MEMORY);
        if (!edgehar_push(stream, samples + at)) continue;
        for (uint32_t i = 0; edgehar_get_field_name(i); i++) printf("%.9g ", edgehar_get_field(stream, i));
        for (uint32_t i = 0; i < edgehar_get_classes(model); i++)
            printf("%.9g ", edgehar_get_scores(stream)[i]);
        puts("");
        assert(edgehar_load(model, other, size - 1, names, count) == EDGEHAR_TRUNCATED);
        assert(edgehar_load(model, other + 1, size - 1, names, count) == EDGEHAR_BAD_MEMORY);
        assert(edgehar_load(model, other, size, names, count - 1) == EDGEHAR_BAD_MEMORY); /* the last check */
    }
    free(other); /* nothing may point into it */
    for (uint32_t i = 0; edgehar_get_class_name(model, i); i++)
        printf("%s|", edgehar_get_class_name(model, i));
    for (uint32_t i = 0; edgehar_get_channel_name(model, i); i++)
        printf("%s|", edgehar_get_channel_name(model, i));
    printf("\n%g\n", edgehar_get_missing(stream));
    free(file), free(samples), free(names), free(model), free(stream), free(memory);
}

int main(int count, char **arguments)
{
    if (!strcmp(arguments[1], "run")) run(arguments[2], arguments[3]);
    else
        for (int i = 2; i < count; i++) print_status(arguments[i]);
    return 0;
}
