/* A stream on a host. With plain kernels it is the firmware's, a sample at a time. With vector kernels,
 * samples wait until a decision is due or a block is full, and their frames are worked out together. */
#include "host.h"

#include <stdlib.h>

#include "../loader/edgehar_check.h"
#include "plan.h"

#define NO_MEMORY "memory ran out"

struct edgehar_host {
    edgehar_stream_t stream;
    edgehar_model_t model;
    const edgehar_kernels_t *kernels; /* NULL for plain */
    edgehar_plan_t plan;
    size_t waiting;        /* samples since the last frame worked out */
    size_t lead;           /* zeros before the first sample, which fill up the first frame */
    size_t frames_to_wait; /* frames from there to the next decision */
    size_t every;          /* frames in a hop */
    int in_order;
    void *file, *memory;
    const char **names;
    float *sample;
};

static const edgehar_kernels_t *const ALL_KERNELS[] = {
#ifdef EDGEHAR_X86
    &edgehar_avx512_vnni, &edgehar_avx2,
#endif
#ifdef EDGEHAR_NEON_DOT
    &edgehar_neon_dot,
#endif
#ifdef EDGEHAR_NEON
    &edgehar_neon,
#endif
#ifdef __wasm_simd128__
    &edgehar_wasm,
#endif
    NULL};

const char *edgehar_host_kernels(size_t index)
{
    for (const edgehar_kernels_t *const *kernels = ALL_KERNELS; *kernels; kernels++) {
        if ((*kernels)->available() && !index--) return (*kernels)->name;
    }
    return index ? NULL : "plain";
}

static const char *choose_kernels(edgehar_host_t *host, const char *name)
{
    for (const edgehar_kernels_t *const *kernels = ALL_KERNELS; *kernels; kernels++) {
        if ((!name || !strcmp(name, (*kernels)->name)) && (*kernels)->available()) {
            host->kernels = host->model.shape.is_int8 ? *kernels : NULL;
            return NULL;
        }
    }
    return !name || !strcmp(name, "plain") ? NULL : "this processor has no kernels of that name";
}

/* Takes over the timing that the core has just set up. */
static void start_window(edgehar_host_t *host)
{
    const edgehar_shape_t *shape = &host->model.shape;
    if (!host->kernels) return;
    host->waiting = host->lead = shape->step - host->stream.until_frame;
    host->frames_to_wait = (host->waiting + shape->window) / shape->step;
    memset(host->plan.counts, 0, (shape->span + host->waiting) * shape->channels * sizeof(int32_t));
}

static const char *start(edgehar_host_t *host, const edgehar_options_t *options, const float *gains)
{
    edgehar_model_t model = host->model;
    const edgehar_shape_t *shape = &host->model.shape;

    host->memory = malloc(shape->memory_bytes);
    host->sample = malloc(shape->channels * sizeof *host->sample);
    if (!host->memory || !host->sample) return NO_MEMORY;
    if (gains) model.gains = gains;
    const edgehar_status_t status =
        edgehar_init(&host->stream, &model, options, host->memory, shape->memory_bytes);
    host->stream.model = &host->model;
    if (status != EDGEHAR_OK) return edgehar_status_text(status);
    if (host->kernels && !edgehar_plan_make(&host->plan, &host->model, model.gains, host->kernels)) {
        return "its kernels need more memory than there is, or over 512 MiB";
    }
    host->every = host->stream.hop / shape->step;
    host->in_order = 1;
    for (uint32_t i = 0; options->order && i < shape->channels; i++) host->in_order &= options->order[i] == i;
    start_window(host);
    return NULL;
}

static const char *load(edgehar_host_t *host, const void *file, size_t bytes)
{
    const char *reason = NULL;

    if ((host->file = malloc(bytes ? bytes : 1)) == NULL) return NO_MEMORY;
    const size_t count = edgehar_name_count(memcpy(host->file, file, bytes), bytes);
    if ((host->names = calloc(count + 1, sizeof *host->names)) == NULL) return NO_MEMORY;
    const edgehar_status_t status =
        edgehar_load_with_reason(&host->model, host->file, bytes, host->names, count, &reason);
    return status == EDGEHAR_OK || reason ? reason : edgehar_status_text(status);
}

edgehar_host_t *edgehar_host_open(const void *file, size_t bytes, uint32_t hop, size_t channels,
                                  const float *gains, const uint16_t *order, const char *kernels,
                                  const char **error)
{
    const edgehar_options_t options = {hop, channels ? order : NULL, NULL, 0};
    edgehar_host_t *host = calloc(1, sizeof *host);

    *error = host ? load(host, file, bytes) : NO_MEMORY;
    if (!*error && channels && channels != host->model.shape.channels) {
        *error = "it has another number of channels than the gains given";
    }
    if (!*error) *error = choose_kernels(host, kernels);
    if (!*error) *error = start(host, &options, channels ? gains : NULL);
    if (!*error) return host;
    edgehar_host_close(host);
    return NULL;
}

void edgehar_host_close(edgehar_host_t *host)
{
    if (!host) return;
    edgehar_plan_free(&host->plan);
    free(host->sample);
    free(host->memory);
    free(host->names);
    free(host->file);
    free(host);
}

void edgehar_host_unsmoothed(edgehar_host_t *host)
{
    host->stream.smooth = 0;
}

void edgehar_host_gap(edgehar_host_t *host, uint32_t lost)
{
    edgehar_gap(&host->stream, lost);
    start_window(host);
}

void edgehar_host_reset(edgehar_host_t *host)
{
    edgehar_reset(&host->stream);
    start_window(host);
}

const edgehar_stream_t *edgehar_host_stream(const edgehar_host_t *host)
{
    return &host->stream;
}

const char *edgehar_host_kernels_in_use(const edgehar_host_t *host)
{
    return host->kernels ? host->kernels->name : "plain";
}

static float read_value(const edgehar_samples_t *samples, size_t time, size_t column)
{
    const char *at =
        samples->data + (ptrdiff_t)time * samples->time_stride + (ptrdiff_t)column * samples->channel_stride;
    double wide;
    float value;
    if (samples->is_double) return memcpy(&wide, at, sizeof wide), (float)wide;
    return memcpy(&value, at, sizeof value), value;
}

/* `count` samples from `first` on, as packed floats in the model's order. */
static const float *in_model_order(edgehar_host_t *host, const edgehar_samples_t *samples, size_t first,
                                   size_t count)
{
    const size_t channels = host->model.shape.channels,
                 size = samples->is_double ? sizeof(double) : sizeof(float);
    const uint16_t *order = EDGEHAR_AT(uint16_t, &host->stream, order_at);
    const char *data = samples->data + (ptrdiff_t)first * samples->time_stride;
    float *staged = host->plan.staged;

    if (host->in_order && samples->channel_stride == (ptrdiff_t)size &&
        samples->time_stride == (ptrdiff_t)(channels * size) && (uintptr_t)data % size == 0) {
        if (!samples->is_double) return (const float *)(const void *)data;
        for (size_t i = 0; i < count * channels; i++)
            staged[i] = (float)((const double *)(const void *)data)[i];
        return staged;
    }
    for (size_t i = 0; i < channels; i++) {
        for (size_t time = 0; time < count; time++) {
            staged[time * channels + i] = read_value(samples, first + time, order[i]);
        }
    }
    return staged;
}

static void take(edgehar_host_t *host, const float *values, size_t count)
{
    const size_t channels = host->model.shape.channels;
    const float *gains = host->plan.gains;
    int32_t *counts = host->plan.counts + (host->model.shape.span + host->waiting) * channels;

    host->waiting += count;
    host->stream.samples += count;
    if (count * channels >= host->kernels->lanes &&
        host->kernels->to_counts(counts, values, count * channels, gains, channels)) {
        return;
    }
    for (; count; count--, values += channels, counts += channels) {
        for (size_t i = 0; i < channels; i++) {
            const int finite = edgehar_finite(values[i]);
            counts[i] = finite ? edgehar_round(edgehar_clip(values[i] * gains[i])) : (counts - channels)[i];
            host->stream.missing += !finite;
        }
    }
}

static void make_room(edgehar_plan_t *plan, size_t frames)
{
    if (plan->cursor + frames <= plan->block) return;
    for (edgehar_rows_t *t = plan->tensors; t != plan->tensors + plan->model->shape.tensors; t++) {
        int8_t *oldest = t->rows - t->history * t->stride;
        if (t->history) memmove(oldest, oldest + plan->cursor * t->stride, t->history * t->stride);
    }
    plan->cursor = 0;
}

/* Puts a result where the core has it, so that the decision is made by the same code. */
static void hand_over(edgehar_host_t *host, uint32_t tensor, size_t decision)
{
    const edgehar_rows_t *rows = &host->plan.tensors[tensor];
    const uint8_t *from = (const uint8_t *)rows->rows + decision * rows->stride;
    const uint8_t offset = (uint8_t)host->kernels->offset;
    uint8_t *to = host->stream.memory + host->model.tensors[tensor].at;
    for (size_t i = 0, width = rows->width; i < width; i++) to[i] = from[i] ^ offset;
}

/* Keeps the last sample of the batch's frames from `first` up to `end`, for novelty, and shows the counter
 * all of their samples. */
static void keep_points(edgehar_host_t *host, size_t first, size_t end)
{
    const edgehar_shape_t *shape = &host->model.shape;
    const size_t channels = shape->channels;

    for (size_t frame = first; frame < end; frame++) {
        const int32_t *counts = host->plan.counts + (shape->span + (frame + 1) * shape->step - 1) * channels;
        int16_t *point = edgehar_next_point(&host->stream);
        for (size_t i = 0; i < channels; i++) point[i * EDGEHAR_MOST_POINTS] = (int16_t)(counts[i] >> 3);
    }
    if (host->model.counting && first < end) {
        const size_t from = first * shape->step + host->lead;
        edgehar_count_samples(&host->stream, host->plan.counts + (shape->span + from) * channels,
                              end * shape->step - from);
        host->lead = 0;
    }
}

/* Works out the frames up to the last decision that is due, or a full block if none is. */
static void work(edgehar_host_t *host, edgehar_listener_t *listener, void *context)
{
    const edgehar_shape_t *shape = &host->model.shape;
    const uint64_t now = host->stream.samples, start_of_batch = now - host->waiting;
    edgehar_plan_t *plan = &host->plan;
    edgehar_batch_t batch = {host->waiting / shape->step, 0, 0, 0};

    if (batch.frames >= host->frames_to_wait) {
        batch.decisions = 1 + (batch.frames - host->frames_to_wait) / host->every;
        batch.first = host->frames_to_wait - 1;
        batch.every = batch.decisions > 1 ? host->every : 0;
        batch.frames = host->frames_to_wait + (batch.decisions - 1) * batch.every;
        host->frames_to_wait = host->every;
    } else {
        host->frames_to_wait -= batch.frames;
    }
    make_room(plan, batch.frames);
    host->kernels->run(plan, &batch);
    plan->cursor += batch.frames;
    host->waiting -= batch.frames * shape->step;

    size_t kept = 0;
    for (size_t i = 0; i < batch.decisions; i++) {
        const size_t end = batch.first + 1 + i * batch.every;
        keep_points(host, kept, end);
        kept = end;
        hand_over(host, shape->logits, i);
        hand_over(host, shape->embedding, i);
        host->stream.samples = start_of_batch + end * shape->step;
        edgehar_decide(&host->stream);
        listener(&host->stream, context);
    }
    keep_points(host, kept, batch.frames);
    host->stream.samples = now;
    memmove(plan->counts, plan->counts + batch.frames * shape->step * shape->channels,
            (shape->span + host->waiting) * shape->channels * sizeof *plan->counts);
}

static const float *read_sample(edgehar_host_t *host, const edgehar_samples_t *samples, size_t time)
{
    for (size_t i = 0; i < host->model.shape.channels; i++) host->sample[i] = read_value(samples, time, i);
    return host->sample;
}

/* An ensemble votes by what it has heard, so it takes no samples past its next decision. Returns how many. */
static size_t listen_to(edgehar_host_t *host, const edgehar_samples_t *samples, size_t first, size_t count)
{
    const uint64_t due = (uint64_t)host->frames_to_wait * host->model.shape.step - host->waiting;
    if (count > due) count = (size_t)due;
    for (size_t i = 0; i < count; i++) edgehar_listen(&host->stream, read_sample(host, samples, first + i));
    return count;
}

void edgehar_host_push(edgehar_host_t *host, const edgehar_samples_t *samples, edgehar_listener_t *listener,
                       void *context)
{
    const size_t step = host->model.shape.step, full = host->plan.block * step;

    if (!host->kernels) {
        for (size_t time = 0; time < samples->count; time++) {
            if (edgehar_push(&host->stream, read_sample(host, samples, time)))
                listener(&host->stream, context);
        }
        return;
    }
    for (size_t done = 0; done < samples->count;) {
        const size_t left = samples->count - done, room = full - host->waiting;
        size_t count = left < room ? left : room;
        if (host->model.listen) count = listen_to(host, samples, done, count);
        take(host, in_model_order(host, samples, done, count), count);
        done += count;
        if (host->waiting == full || host->waiting >= (uint64_t)host->frames_to_wait * step) {
            work(host, listener, context);
        }
    }
}
