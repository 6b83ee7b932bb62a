/* A change of rate without aliasing, a row at a time, as runtime/input/resampling.py has it.
 *
 * Python tabulates the filter at every phase, which takes 64 KiB. Common pairs of rates use only a few
 * phases, so here a filter is worked out when it is first needed, and kept in one of a few slots. */
#include "edgehar_stages.h"

#define REACH 8     /* periods of the lower rate that the filter sees on each side */
#define CUTOFF 0.45 /* of the output rate */
#define KAISER_BETA 5.0
#define PHASES 1024 /* filter positions within one period of the lower rate */
#define SLOTS 32
#define PI 3.14159265358979323846

void edgehar_resampler_plan(edgehar_resampler_t *resampler, double ratio)
{
    resampler->ratio = ratio;
    resampler->stretch = ratio > 1 ? ratio : 1;
    resampler->half = ratio == 1 ? 0 : (uint32_t)ceil(REACH * resampler->stretch);
    resampler->phases = (uint32_t)ceil(PHASES / resampler->stretch);
    resampler->slots = ratio == floor(ratio) ? 1 : SLOTS;
}

/* The modified Bessel function I0, by its series, which has converged by then for x up to KAISER_BETA. */
static double bessel(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; k <= 18; k++) {
        term *= x * x / (4 * k * k);
        sum += term;
    }
    return sum;
}

/* libm's takes 9 KiB, to be exact at any angle. Here the angles are within a few turns. */
static double sine(double angle)
{
    const double pi_start = 3.1415926534682512, pi_rest = 1.2154201013012384e-10; /* the first has 34 bits */
    const double half_turns = rint(angle / PI), x = angle - half_turns * pi_start - half_turns * pi_rest;
    double series = 1;
    for (int k = 22; k; k -= 2) series = 1 - series * x * x / (k * (k + 1));
    return (int)half_turns % 2 ? -x * series : x * series;
}

/* A Kaiser-windowed sinc, before it is scaled to a sum of 1. */
static double tap_weight(const edgehar_resampler_t *resampler, uint32_t phase, uint32_t tap)
{
    const double fraction = phase == resampler->phases ? 1 : phase * (1.0 / resampler->phases);
    const double offset = (double)tap + 1 - resampler->half - fraction;
    const double edge = offset / (REACH * resampler->stretch), band = 2 * CUTOFF / resampler->ratio;
    const double angle = PI * (offset * (band < 1 ? band : 1));

    if (fabs(edge) >= 1) return 0;
    return (angle == 0 ? 1 : sine(angle) / angle) * bessel(KAISER_BETA * sqrt(1 - edge * edge));
}

static const float *filter_at(edgehar_resampler_t *resampler, uint32_t phase)
{
    const uint32_t taps = 2 * resampler->half, slot = phase * resampler->slots / (resampler->phases + 1);
    float *filter = resampler->filters + slot * taps;

    if (resampler->slot_phases[slot] != phase + 1) {
        double sum = 0;
        for (uint32_t tap = 0; tap < taps; tap++) sum += tap_weight(resampler, phase, tap);
        for (uint32_t tap = 0; tap < taps; tap++)
            filter[tap] = (float)(tap_weight(resampler, phase, tap) / sum);
        resampler->slot_phases[slot] = phase + 1;
    }
    return filter;
}

/* Gives the outputs that stand before input position `end`. The first and last inputs are held beyond the
 * ends of the stream. */
static void give_before(edgehar_timing_t *timing, double end)
{
    edgehar_resampler_t *resampler = &timing->resampler;
    const uint32_t taps = 2 * resampler->half, channels = timing->channels;
    float *sums = timing->resampled;

    for (double position; (position = (double)resampler->given * resampler->ratio) < end;
         resampler->given++) {
        const double whole = floor(position);
        const float *filter = filter_at(resampler, (uint32_t)rint((position - whole) * resampler->phases));
        int64_t input = (int64_t)whole + 1 - resampler->half;
        uint32_t row = input > 0 ? (uint32_t)(input % taps) : 0;

        for (uint32_t i = 0; i < channels; i++) sums[i] = -0.0f; /* adding to -0.0 changes no bit */
        for (uint32_t tap = 0; tap < taps; tap++, input++) {
            for (uint32_t i = 0; i < channels; i++)
                sums[i] += resampler->ring[row * channels + i] * filter[tap];
            if (input >= 0 && (uint64_t)input + 1 < resampler->taken) row = row + 1 < taps ? row + 1 : 0;
        }
        edgehar_timing_give(timing, sums);
    }
}

void edgehar_resampler_push(edgehar_timing_t *timing, const float *row)
{
    edgehar_resampler_t *resampler = &timing->resampler;

    if (resampler->ratio == 1) {
        edgehar_timing_give(timing, row);
        return;
    }
    const uint32_t newest = (uint32_t)(resampler->taken++ % (2 * resampler->half));
    edgehar_copy_row(timing, resampler->ring + newest * timing->channels, row);
    give_before(timing, (double)resampler->taken - resampler->half);
}

void edgehar_resampler_end(edgehar_timing_t *timing)
{
    give_before(timing, (double)timing->resampler.taken);
    timing->resampler.taken = timing->resampler.given = 0;
}
