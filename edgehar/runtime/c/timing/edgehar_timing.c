/* The stream's own time, its gaps and its missing values, as runtime/input/timing.py has them. */
#include "edgehar_stages.h"

#define LATEST 1e11 /* seconds; the year 5000, so a later stamp is in a smaller unit */
#define MOST_RATIO 1000.0
#define MOST_BYTES (UINT32_C(1) << 28)
#define HIGHEST_HZ 1e7    /* which keeps every count of rows within 32 bits */
#define LONGEST_WAIT 10.0 /* seconds' worth of rows under one stamp */
#define RATE_TOLERANCE 1.25
#define RATE_STEPS 100 /* the rate is judged on at least so many steps, */
#define RATE_SECONDS 5 /* and at least so long */

typedef struct {
    uint8_t *memory; /* NULL while only measuring */
    uint64_t bytes;
} layout_t;

static void *reserve(layout_t *layout, uint64_t count, size_t size)
{
    void *start = layout->memory ? layout->memory + layout->bytes : NULL;
    layout->bytes += (count * size + 7) / 8 * 8;
    return start;
}

/* Fills in all that does not change. Returns the bytes that it takes, or 0 if the rates are refused. */
static size_t plan(edgehar_timing_t *timing, const edgehar_model_t *model,
                   const edgehar_timing_options_t *given, void *memory)
{
    edgehar_timing_options_t *options = &timing->options;
    edgehar_resampler_t *resampler = &timing->resampler;

    *options = *given;
    if (options->model_hz == 0) options->model_hz = model->shape.rate_hz;
    if (options->input_hz == 0) options->input_hz = options->model_hz;
    const double input_hz = options->input_hz, ratio = input_hz / options->model_hz;
    if (!(input_hz > 0 && input_hz < HIGHEST_HZ && ratio >= 1 / MOST_RATIO && ratio <= MOST_RATIO)) return 0;

    if (!options->most_sharing) options->most_sharing = (uint32_t)ceil(LONGEST_WAIT * input_hz);
    timing->bridge = 2.5 / input_hz > 0.5 ? 2.5 / input_hz : 0.5;
    timing->most_dropouts = (uint32_t)(timing->bridge * input_hz) - 2; /* their neighbours may jitter */
    timing->patience = model->vote ? (uint32_t)ceil(model->shape.patience * ratio) : 0;
    timing->channels = model->shape.channels;
    edgehar_resampler_plan(resampler, ratio);

    const size_t row = timing->channels * sizeof(float);
    layout_t layout = {(uint8_t *)memory, 0};
    reserve(&layout, 1, sizeof *timing);
    timing->lacking = (uint32_t *)reserve(&layout, timing->channels, sizeof(uint32_t));
    timing->last_good = (float *)reserve(&layout, 1, row);
    timing->filled = (float *)reserve(&layout, 1, row);
    timing->dropout_times = (double *)reserve(&layout, timing->most_dropouts, sizeof(double));
    timing->dropout_rows = (float *)reserve(&layout, timing->most_dropouts, row);
    timing->jumped_row = (float *)reserve(&layout, 1, row);
    timing->uneven_row = (float *)reserve(&layout, 1, row);
    timing->sharing_rows = (float *)reserve(&layout, options->most_sharing, row);
    timing->neighbour_rows = (float *)reserve(&layout, EDGEHAR_NEIGHBOURS, row);
    timing->interpolated = (float *)reserve(&layout, 1, row);
    timing->resampled = (float *)reserve(&layout, 1, row);
    resampler->ring = (float *)reserve(&layout, 2 * resampler->half, row);
    resampler->filters = (float *)reserve(&layout, resampler->slots * 2 * resampler->half, sizeof(float));
    resampler->slot_phases = (uint32_t *)reserve(&layout, resampler->slots, sizeof(uint32_t));
    return layout.bytes <= MOST_BYTES ? (size_t)layout.bytes : 0;
}

size_t edgehar_timing_bytes(const edgehar_model_t *model, const edgehar_timing_options_t *options)
{
    edgehar_timing_t timing;
    return plan(&timing, model, options, NULL);
}

edgehar_timing_t *edgehar_timing_init(const edgehar_model_t *model, const edgehar_timing_options_t *options,
                                      void *memory, size_t bytes)
{
    const size_t needed = edgehar_timing_bytes(model, options);
    if (!needed || bytes < needed || !memory || (uintptr_t)memory % 8) return NULL;
    memset(memory, 0, needed);
    plan((edgehar_timing_t *)memory, model, options, memory);
    return (edgehar_timing_t *)memory;
}

void edgehar_timing_reset(edgehar_timing_t *timing)
{
    memset(&timing->stream, 0, sizeof timing->stream);
    memset(timing->lacking, 0, timing->channels * sizeof *timing->lacking);
    memset(timing->last_good, 0, timing->channels * sizeof *timing->last_good);
    timing->resampler.taken = timing->resampler.given = 0;
}

int edgehar_timing_is_idle(const edgehar_timing_t *timing)
{
    return timing->resampler.ratio == 1 && !timing->stream.has_origin;
}

uint32_t edgehar_timing_faults(const edgehar_timing_t *timing)
{
    return timing->stream.faults;
}

void edgehar_timing_give(edgehar_timing_t *timing, const float *row)
{
    timing->stream.given++;
    timing->options.on_sample(timing->options.context, row);
}

void edgehar_timing_take(edgehar_timing_t *timing, const float *row)
{
    timing->stream.taken++;
    edgehar_resampler_push(timing, row);
}

static double now(const edgehar_timing_t *timing)
{
    return timing->stream.start + timing->stream.taken / timing->options.input_hz;
}

/* Ends the stretch, and begins another at that time. */
static void break_until(edgehar_timing_t *timing, double start)
{
    edgehar_resampler_end(timing);
    timing->stream.start = start;
    timing->stream.taken = 0;
    double lost = rint(start * timing->options.model_hz) - timing->stream.given;
    if (lost < 0) lost = 0;
    timing->stream.given += lost;
    for (; lost > UINT32_MAX; lost -= UINT32_MAX) timing->options.on_gap(timing->options.context, UINT32_MAX);
    timing->options.on_gap(timing->options.context, (uint32_t)lost);
}

/* Nobody knows how long a clock took to start again, so the Unwinder's pause counts as one step. */
static void discount_oldest_restart(edgehar_timing_t *timing)
{
    double *restarts = timing->stream.restarts;
    timing->stream.zero -= 2 * timing->bridge - 1 / timing->options.input_hz;
    memmove(restarts, restarts + 1, --timing->stream.restart_count * sizeof *restarts);
}

void edgehar_timing_restarted(edgehar_timing_t *timing, double time)
{
    timing->stream.faults |= EDGEHAR_TIMING_RESTART;
    if (timing->stream.restart_count == EDGEHAR_RESTARTS) discount_oldest_restart(timing);
    timing->stream.restarts[timing->stream.restart_count++] = time;
}

void edgehar_timing_resumed(edgehar_timing_t *timing, double time)
{
    while (timing->stream.restart_count && timing->stream.restarts[0] <= time)
        discount_oldest_restart(timing);
    break_until(timing, timing->stream.zero + time);
}

/* Writes timing->filled: the sample, with each channel's last good value in place of one that is not finite.
 * Returns whether the sample was whole. */
static int hold(edgehar_timing_t *timing, const float *sample)
{
    int is_whole = 1;
    for (uint32_t i = 0; i < timing->channels; i++) {
        if (edgehar_finite(sample[i])) {
            timing->last_good[i] = sample[i];
            timing->lacking[i] = 0;
        } else {
            is_whole = 0;
            if (timing->lacking[i] <= timing->patience) timing->lacking[i]++;
        }
        const int is_dead = timing->patience && timing->lacking[i] > timing->patience;
        timing->filled[i] = is_dead ? NAN : timing->last_good[i];
    }
    if (!is_whole) timing->stream.faults |= EDGEHAR_TIMING_MISSING;
    return is_whole;
}

/* Leaves out a short run of rows that lack a value, so that it is interpolated. A long run goes on. */
static void sift_dropouts(edgehar_timing_t *timing, double time, const float *row, int is_whole)
{
    uint32_t *run = &timing->grid.dropouts;

    if (is_whole) {
        *run = 0;
    } else if (*run < timing->most_dropouts) {
        timing->dropout_times[*run] = time;
        edgehar_copy_row(timing, timing->dropout_rows + (*run)++ * timing->channels, row);
        return;
    } else if (*run == timing->most_dropouts) {
        for (uint32_t i = 0; i < *run; i++) {
            edgehar_clock_push(timing, timing->dropout_times[i], timing->dropout_rows + i * timing->channels);
        }
        ++*run;
    }
    edgehar_clock_push(timing, time, row);
}

/* Compares the mean step between stamps, gaps aside, with the rate that was declared. */
static void check_rate(edgehar_timing_t *timing, double time)
{
    edgehar_grid_t *grid = &timing->grid;
    const double step = time - grid->last_time, input_hz = timing->options.input_hz;

    grid->last_time = time;
    if (fabs(step) <= timing->bridge) {
        grid->bridged_steps++;
        grid->bridged_seconds += step;
    }
    if (++grid->steps <= RATE_STEPS || grid->steps <= RATE_SECONDS * input_hz) return;
    const double periods = grid->bridged_seconds * input_hz;
    if (2 * grid->bridged_steps <= grid->steps || periods >= grid->bridged_steps * RATE_TOLERANCE ||
        periods * RATE_TOLERANCE <= grid->bridged_steps) {
        timing->stream.faults |= EDGEHAR_TIMING_RATE;
    }
    grid->steps = grid->bridged_steps = 0;
    grid->bridged_seconds = 0;
}

int edgehar_timing_push(edgehar_timing_t *timing, const float *sample)
{
    if (timing->stream.has_grid) return 0;
    timing->stream.has_origin = 0;
    if (edgehar_timing_is_idle(timing)) {
        timing->options.on_sample(timing->options.context, sample);
    } else {
        hold(timing, sample);
        edgehar_timing_take(timing, timing->filled);
    }
    return 1;
}

int edgehar_timing_push_at(edgehar_timing_t *timing, const float *sample, double seconds)
{
    if (!(fabs(seconds) < LATEST)) return 0;
    if (!timing->stream.has_grid) {
        if (timing->stream.has_origin) { /* after a gap, which the stamps may show to have been longer */
            const double shown = timing->stream.zero + seconds - timing->stream.origin;
            break_until(timing, shown > timing->stream.start ? shown : timing->stream.start);
        }
        memset(&timing->grid, 0, sizeof timing->grid);
        timing->stream.has_grid = timing->stream.has_origin = 1;
        timing->stream.origin = seconds;
        timing->stream.zero = now(timing);
    }
    const double time = seconds - timing->stream.origin;
    const int is_whole = hold(timing, sample) || timing->patience; /* an ensemble does without the channel */
    check_rate(timing, time);
    sift_dropouts(timing, time, timing->filled, is_whole);
    return 1;
}

int edgehar_timing_gap(edgehar_timing_t *timing, double seconds)
{
    if (!(seconds >= 0 && seconds < LATEST)) return 0;
    if (timing->stream.has_grid) {
        edgehar_clock_end(timing);
        timing->stream.zero += timing->grid.unwinder.offset;
        timing->stream.has_grid = 0;
    }
    break_until(timing, now(timing) + seconds);
    memset(timing->last_good, 0, timing->channels * sizeof *timing->last_good);
    return 1;
}
