/* What edgehar.wasm exports to edgehar.mjs. One instance of the module is one stream. */
#include <stdlib.h>
#include <string.h>

#include "host/host.h"
#include "timing/edgehar_timing.h"

#define EXPORT(name) __attribute__((export_name(#name)))
#define PAGE 65536u

/* Hears of each decision: its fields, in the order of EDGEHAR_DECISION_FIELDS, and its scores. */
__attribute__((import_name("decided"))) void decided(const double *fields, const float *scores);

extern char __heap_base;

static edgehar_host_t *host;
static edgehar_timing_t *timing;
static float *thresholds;

/* A stream allocates only as it opens, and JavaScript frees the whole instance. So nothing is ever reused,
 * and all new memory is zero. */
EXPORT(allocate) void *malloc(size_t bytes)
{
    static uint64_t used;
    const uint64_t start = ((uintptr_t)&__heap_base + used + 15) / 16 * 16, end = start + bytes;
    const size_t pages = (size_t)((end + PAGE - 1) / PAGE), present = __builtin_wasm_memory_size(0);

    if (end > INT32_MAX) return NULL; /* JavaScript takes an address for a signed number */
    if (pages > present && __builtin_wasm_memory_grow(0, pages - present) == SIZE_MAX) return NULL;
    used = end - (uintptr_t)&__heap_base;
    return (void *)(uintptr_t)start;
}

void *calloc(size_t count, size_t size)
{
    return (uint64_t)count * size > INT32_MAX ? NULL : malloc(count * size);
}

void free(void *memory)
{
    (void)memory;
}

EXPORT(stream) const edgehar_stream_t *stream(void)
{
    return edgehar_host_stream(host);
}

EXPORT(model) const edgehar_model_t *model(void)
{
    return stream()->model;
}

#define AS_VALUE(name, kind, value) (double)(value),
static void report(const edgehar_stream_t *deciding, void *context)
{
    const edgehar_decision_t *decision = &deciding->decision;
    const double fields[] = {EDGEHAR_DECISION_FIELDS(AS_VALUE)};
    (void)context;
    decided(fields, decision->scores);
}

static void recognise(const float *values, size_t count)
{
    const ptrdiff_t row = (ptrdiff_t)(model()->shape.channels * sizeof *values);
    const edgehar_samples_t samples = {(const char *)values, count, row, sizeof *values, 0};
    edgehar_host_push(host, &samples, report, NULL);
}

static void on_sample(void *context, const float *sample)
{
    (void)context;
    recognise(sample, 1);
}

static void on_gap(void *context, uint32_t lost)
{
    (void)context;
    edgehar_host_gap(host, lost);
}

/* Returns what is wrong with the file or the hop, or NULL. */
EXPORT(open) const char *open_model(const void *file, size_t bytes, uint32_t hop, int smooth)
{
    const char *error;

    host = edgehar_host_open(file, bytes, hop, 0, NULL, NULL, NULL, &error);
    if (!host) return error;
    if (!smooth) edgehar_host_unsmoothed(host);
    thresholds = calloc(model()->shape.classes, sizeof *thresholds);
    edgehar_use_thresholds((edgehar_stream_t *)stream(), thresholds);
    return thresholds ? NULL : "memory ran out";
}

/* Follows `open`. Returns whether the rates were accepted. */
EXPORT(set_rates) int set_rates(double input_hz, double model_hz)
{
    const edgehar_timing_options_t options = {on_sample, on_gap, NULL, input_hz, model_hz, 0};
    const size_t bytes = edgehar_timing_bytes(model(), &options);
    timing = edgehar_timing_init(model(), &options, malloc(bytes), bytes);
    return timing != NULL;
}

EXPORT(is_event) int is_event(uint32_t label)
{
    return model()->triggers && model()->triggers[label].threshold > 0;
}

EXPORT(is_counted) int is_counted(uint32_t label)
{
    return model()->counting && model()->counting[EDGEHAR_COUNT_RHYTHMS + 2 * label] != EDGEHAR_COUNT_NOTHING;
}

EXPORT(background) int32_t background(void)
{
    return model()->shape.background;
}

EXPORT(set_threshold) void set_threshold(uint32_t label, float threshold)
{
    thresholds[label] = threshold;
}

/* Takes [time, channel], with checked times or NULL. Returns the stream's faults, or -1 if it needs times. */
EXPORT(push) int32_t push(const float *samples, const double *times, size_t count)
{
    if (!times && edgehar_timing_is_idle(timing)) {
        recognise(samples, count);
    } else {
        for (size_t i = 0; i < count; i++, samples += model()->shape.channels) {
            if (times) edgehar_timing_push_at(timing, samples, times[i]);
            else if (!edgehar_timing_push(timing, samples)) return -1;
        }
    }
    return (int32_t)(edgehar_timing_faults(timing) | (stream()->missing ? EDGEHAR_TIMING_MISSING : 0));
}

EXPORT(gap) int gap(double seconds)
{
    return edgehar_timing_gap(timing, seconds);
}

EXPORT(reset) void reset(void)
{
    edgehar_timing_reset(timing);
    edgehar_host_reset(host);
}
