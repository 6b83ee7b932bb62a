/* From a sensor's stamps to times that rise, a row at a time, as runtime/input/clock.py has it. */
#include "edgehar_stages.h"

#define EVEN 0.04     /* of a step */
#define TOGETHER 1e-4 /* of a step: rows this close share a stamp */

/* The first row of a stamp has gone on already. The others follow it at this spacing. */
static void release_sharing(edgehar_timing_t *timing, double spacing)
{
    edgehar_spreader_t *spreader = &timing->grid.spreader;
    for (uint32_t i = 1; i < spreader->count; i++) {
        edgehar_interpolator_push(timing, spreader->first_time + i * spacing,
                                  timing->sharing_rows + i * timing->channels);
    }
    spreader->count = 0;
}

static int repeats_last_row(const edgehar_timing_t *timing, const float *row)
{
    const float *last = timing->sharing_rows + (timing->grid.spreader.count - 1) * timing->channels;
    for (uint32_t i = 0; i < timing->channels; i++) {
        if (row[i] != last[i]) return 0;
    }
    return 1;
}

/* Spaces out the rows that share a stamp, up to the next stamp. Drops those that come late or twice. */
static void spread(edgehar_timing_t *timing, double time, const float *row)
{
    edgehar_spreader_t *spreader = &timing->grid.spreader;
    const double step = 1 / timing->options.input_hz;

    if (!spreader->count || time - spreader->last_time > TOGETHER * step) {
        const double spacing = spreader->count ? (time - spreader->first_time) / spreader->count : step;
        release_sharing(timing, spacing > 1.5 * step ? step : spacing);
        spreader->first_time = time;
        edgehar_interpolator_push(timing, time, row);
    } else if (time < spreader->last_time) {
        timing->stream.faults |= EDGEHAR_TIMING_LATE;
        return;
    } else if (repeats_last_row(timing, row)) {
        return;
    } else if (spreader->count == timing->options.most_sharing) {
        timing->stream.faults |= EDGEHAR_TIMING_RATE;
        return;
    }
    edgehar_copy_row(timing, timing->sharing_rows + spreader->count++ * timing->channels, row);
    spreader->last_time = time;
}

static int follows_uneven_steps(const edgehar_timing_t *timing, double time)
{
    const edgehar_sorter_t *sorter = &timing->grid.sorter;
    const double earlier = (sorter->before[1] - sorter->before[0]) * timing->options.input_hz;
    const double latest = (time - sorter->before[1]) * timing->options.input_hz;

    if (!sorter->seen || latest <= 0) return 0;
    return fabs(latest - 1) > EVEN || (sorter->seen == 2 && fabs(earlier - 1) > EVEN);
}

static void note_arrival(edgehar_sorter_t *sorter, double time)
{
    sorter->before[0] = sorter->before[1];
    sorter->before[1] = time;
    if (sorter->seen < 2) sorter->seen++;
}

/* Puts two swapped rows in order. A row that follows uneven steps waits to see the next. */
static void sort(edgehar_timing_t *timing, double time, const float *row)
{
    edgehar_sorter_t *sorter = &timing->grid.sorter;

    if (sorter->is_holding) {
        sorter->is_holding = 0;
        note_arrival(sorter, sorter->held_time);
        if (time < sorter->held_time) {
            note_arrival(sorter, time);
            spread(timing, time, row);
            spread(timing, sorter->held_time, timing->uneven_row);
            return;
        }
        spread(timing, sorter->held_time, timing->uneven_row);
    }
    if (follows_uneven_steps(timing, time)) {
        sorter->is_holding = 1;
        sorter->held_time = time;
        edgehar_copy_row(timing, timing->uneven_row, row);
    } else {
        note_arrival(sorter, time);
        spread(timing, time, row);
    }
}

/* Where the clock starts anew, a pause of two bridges is put in, which makes it a gap. */
static void unwind(edgehar_timing_t *timing, double time, const float *row)
{
    edgehar_unwinder_t *unwinder = &timing->grid.unwinder;
    const double step = time - unwinder->kept;

    unwinder->kept = time;
    if (step < -timing->bridge) {
        unwinder->offset += 2 * timing->bridge - step;
        edgehar_timing_restarted(timing, time + unwinder->offset);
    }
    sort(timing, time + unwinder->offset, row);
}

/* The row that jumped is a stray if the clock came straight back. */
static void judge_jump(edgehar_timing_t *timing, double next_time)
{
    edgehar_unwinder_t *unwinder = &timing->grid.unwinder;
    const double into = unwinder->held_time - unwinder->judged, out = next_time - unwinder->held_time;

    unwinder->is_holding = 0;
    unwinder->judged = unwinder->held_time;
    if (fabs(out) > timing->bridge && fabs(into + out) <= timing->bridge) {
        timing->stream.faults |= EDGEHAR_TIMING_STRAY;
    } else {
        unwind(timing, unwinder->held_time, timing->jumped_row);
    }
}

void edgehar_clock_push(edgehar_timing_t *timing, double time, const float *row)
{
    edgehar_unwinder_t *unwinder = &timing->grid.unwinder;

    if (!unwinder->has_begun) {
        unwinder->has_begun = 1;
        unwinder->judged = unwinder->kept = time;
    }
    if (unwinder->is_holding) judge_jump(timing, time);
    if (fabs(time - unwinder->judged) > timing->bridge) {
        unwinder->is_holding = 1;
        unwinder->held_time = time;
        edgehar_copy_row(timing, timing->jumped_row, row);
    } else {
        unwinder->judged = time;
        unwind(timing, time, row);
    }
}

void edgehar_clock_end(edgehar_timing_t *timing)
{
    const edgehar_grid_t *grid = &timing->grid;

    if (grid->unwinder.is_holding) judge_jump(timing, grid->unwinder.held_time);
    if (grid->sorter.is_holding) spread(timing, grid->sorter.held_time, timing->uneven_row);
    release_sharing(timing, 1 / timing->options.input_hz);
    edgehar_interpolator_end(timing);
}
