/* From rising times to evenly spaced samples, a row at a time, as runtime/input/interpolation.py has it. */
#include "edgehar_stages.h"

#define ON_TIME 0.04     /* of a step; a sample this near its place is taken as it is */
#define WIDEST_CURVE 2.5 /* steps */

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static void give(edgehar_timing_t *timing, const float *row)
{
    edgehar_interpolator_t *interpolator = &timing->grid.interpolator;
    if (interpolator->given == 0 && interpolator->anchor != 0) {
        edgehar_timing_resumed(timing, interpolator->anchor);
    }
    interpolator->given++;
    edgehar_timing_take(timing, row);
}

/* The next sample, on a cubic Hermite curve. Across a hole the curve is straight. */
static const float *between(edgehar_timing_t *timing)
{
    const edgehar_interpolator_t *interpolator = &timing->grid.interpolator;
    const int32_t count = (int32_t)interpolator->count;
    const float *rows[EDGEHAR_NEIGHBOURS];
    double places[EDGEHAR_NEIGHBOURS];
    int32_t after = 0;

    while (after < count && interpolator->places[after] <= interpolator->given) after++;
    for (int32_t i = 0; i < EDGEHAR_NEIGHBOURS; i++) {
        const uint32_t row = (uint32_t)edgehar_clamp(after - 2 + i, 0, count - 1);
        places[i] = interpolator->places[row];
        rows[i] = timing->neighbour_rows + row * timing->channels;
    }
    const double width = larger(places[2] - places[1], 1e-9), t = (interpolator->given - places[1]) / width;
    if (t <= 0) return rows[1];

    const double bend = width < WIDEST_CURVE ? t * (1 - t) : 0;
    const float rise = (float)(t + bend * (2 * t - 1));
    /* The slope at either end is that of the line through its two neighbours. */
    const float first_pull = (float)(bend * (1 - t) * width / larger(places[2] - places[0], width));
    const float second_pull = (float)(bend * -t * width / larger(places[3] - places[1], width));
    for (uint32_t i = 0; i < timing->channels; i++) {
        const float line = rows[1][i] + rise * (rows[2][i] - rows[1][i]);
        const float curve = (rows[2][i] - rows[0][i]) * first_pull + (rows[3][i] - rows[1][i]) * second_pull;
        timing->interpolated[i] = line + curve;
    }
    return timing->interpolated;
}

/* The samples still owed, as far as the place of the newest row (1) or of the one before (2). */
static void give_up_to(edgehar_timing_t *timing, uint32_t back)
{
    const edgehar_interpolator_t *interpolator = &timing->grid.interpolator;
    if (interpolator->count < back) return;
    while (interpolator->given <= interpolator->places[interpolator->count - back]) {
        give(timing, between(timing));
    }
}

static void keep(edgehar_timing_t *timing, double place, const float *row)
{
    edgehar_interpolator_t *interpolator = &timing->grid.interpolator;
    float *rows = timing->neighbour_rows;

    if (interpolator->count == EDGEHAR_NEIGHBOURS) {
        interpolator->count--;
        memmove(interpolator->places, interpolator->places + 1, interpolator->count * sizeof place);
        memmove(rows, rows + timing->channels, interpolator->count * timing->channels * sizeof *rows);
    }
    interpolator->places[interpolator->count] = place;
    edgehar_copy_row(timing, rows + interpolator->count++ * timing->channels, row);
}

void edgehar_interpolator_push(edgehar_timing_t *timing, double time, const float *row)
{
    edgehar_interpolator_t *interpolator = &timing->grid.interpolator;

    if (!interpolator->count || time - interpolator->latest > timing->bridge) {
        edgehar_interpolator_end(timing);
        interpolator->anchor = time;
        interpolator->given = 0;
        interpolator->count = 0;
    }
    interpolator->latest = time;
    double place = (time - interpolator->anchor) * timing->options.input_hz;
    if (fabs(place - rint(place)) < ON_TIME) place = rint(place);
    if (interpolator->count && place <= interpolator->places[interpolator->count - 1]) return;

    keep(timing, place, row);
    give_up_to(timing, 2);
    if (place == interpolator->given) give(timing, row);
}

void edgehar_interpolator_end(edgehar_timing_t *timing)
{
    give_up_to(timing, 1);
}
