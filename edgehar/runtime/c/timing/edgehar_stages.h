/* The stages that a sample passes through, each named after its class in edgehar/runtime/input. Private.
 *
 *     Hold -> Dropouts -> Unwinder -> Sorter -> Spreader -> Interpolator -> Resampler
 *
 * Each calls the next. A sample without a stamp passes only through the first and the last. */
#ifndef EDGEHAR_STAGES_H
#define EDGEHAR_STAGES_H

/* NumPy rounds each product before adding it, so a fused multiply-add would give other bits. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__)
#pragma GCC optimize("fp-contract=off")
#endif

#include <math.h>

#include "../edgehar_core.h"
#include "edgehar_timing.h"

#define EDGEHAR_NEIGHBOURS 4 /* rows that one interpolated sample depends on */
#define EDGEHAR_RESTARTS 8   /* that can be on their way from the Unwinder to the Interpolator */

typedef struct {
    int has_begun,
        is_holding; /* a row that jumped waits until the next shows whether the clock stays there */
    double held_time, judged, kept, offset;
} edgehar_unwinder_t;

typedef struct {
    int is_holding;
    uint32_t seen; /* how many of `before` are known */
    double held_time, before[2];
} edgehar_sorter_t;

typedef struct {
    uint32_t count; /* rows of the newest stamp */
    double first_time, last_time;
} edgehar_spreader_t;

typedef struct {
    uint32_t count;
    double latest, anchor, given, places[EDGEHAR_NEIGHBOURS]; /* a place is in steps from the anchor */
} edgehar_interpolator_t;

/* All that starts anew, as zeros, with the first stamp after a gap. */
typedef struct {
    uint32_t dropouts; /* rows in a row that lack a value, up to one more than can be interpolated */
    edgehar_unwinder_t unwinder;
    edgehar_sorter_t sorter;
    edgehar_spreader_t spreader;
    edgehar_interpolator_t interpolator;
    uint32_t steps, bridged_steps; /* since the rate was last judged */
    double last_time, bridged_seconds;
} edgehar_grid_t;

typedef struct {
    double ratio, stretch;
    uint32_t half, phases, slots; /* taps on each side, places between two inputs, and filters kept */
    uint64_t taken, given;
    float *ring;           /* [2 * half, channel]: the newest inputs */
    float *filters;        /* [slot, 2 * half] */
    uint32_t *slot_phases; /* [slot]: one more than the phase of its filter, or 0 */
} edgehar_resampler_t;

struct edgehar_timing {
    struct {
        uint32_t faults;
        int has_grid, has_origin;
        double start, taken; /* the time at which this stretch began, and its input samples since */
        double given;        /* samples at the model's rate, lost ones included */
        double origin, zero; /* a stamp, and the stream's time then */
        uint32_t restart_count;
        double restarts[EDGEHAR_RESTARTS];
    } stream;
    edgehar_grid_t grid;
    edgehar_resampler_t resampler;

    edgehar_timing_options_t options; /* with the defaults filled in */
    double bridge;                    /* seconds: a longer hole is a gap */
    uint32_t channels, most_dropouts;
    uint32_t patience; /* an ensemble's: values in a row that are held, before NaN reaches it. Else 0 */

    uint32_t *lacking;               /* [channel]: values in a row that were not finite */
    float *last_good, *filled;       /* [channel] */
    double *dropout_times;           /* [most_dropouts] */
    float *dropout_rows;             /* [most_dropouts, channel] */
    float *jumped_row, *uneven_row;  /* [channel]: held by the Unwinder and by the Sorter */
    float *sharing_rows;             /* [most_sharing, channel] */
    float *neighbour_rows;           /* [EDGEHAR_NEIGHBOURS, channel] */
    float *interpolated, *resampled; /* [channel] */
};

static inline void edgehar_copy_row(const edgehar_timing_t *timing, float *to, const float *from)
{
    for (uint32_t i = 0; i < timing->channels; i++) to[i] = from[i];
}

/* edgehar_clock.c: from stamps to times that rise. */
void edgehar_clock_push(edgehar_timing_t *timing, double time, const float *row);
void edgehar_clock_end(edgehar_timing_t *timing);

/* edgehar_interpolation.c: from those to evenly spaced samples. */
void edgehar_interpolator_push(edgehar_timing_t *timing, double time, const float *row);
void edgehar_interpolator_end(edgehar_timing_t *timing);

/* edgehar_resampling.c: from those to the model's rate. */
void edgehar_resampler_plan(edgehar_resampler_t *resampler, double ratio);
void edgehar_resampler_push(edgehar_timing_t *timing, const float *row);
void edgehar_resampler_end(edgehar_timing_t *timing);

/* edgehar_timing.c: what the stages report. */
void edgehar_timing_restarted(edgehar_timing_t *timing, double time);
void edgehar_timing_resumed(edgehar_timing_t *timing, double time);
void edgehar_timing_take(edgehar_timing_t *timing, const float *row);
void edgehar_timing_give(edgehar_timing_t *timing, const float *row);

#endif
