/* How far a window's posture and vigour lie from those of the class that it was taken for.
 * edgehar/runtime/decision/novelty.py is the same, to the bit. */
#include "edgehar_core.h"

#define THRESHOLD UINT32_C(32768) /* the distance that gives a novelty of 1 */
#define WEIGHT_BITS 10
#define NOISE 8u
#define FARTHEST 1023u

static uint32_t squared_gap(int32_t trait, const edgehar_profile_t *profile)
{
    const int32_t difference = trait - profile->centre;
    const uint32_t gap =
        (uint32_t)(difference < 0 ? -difference : difference) * profile->weight >> WEIGHT_BITS;
    return gap < FARTHEST ? gap * gap : FARTHEST * FARTHEST;
}

int32_t edgehar_novelty(const edgehar_stream_t *stream, uint32_t label)
{
    const edgehar_shape_t *shape = &stream->model->shape;
    const int16_t *points = EDGEHAR_AT(int16_t, stream, points_at);
    const uint32_t count = shape->points;
    uint32_t distance = THRESHOLD;

    if (!shape->profiles) return 0;
    const edgehar_profile_t *profile = stream->model->profiles + 2 * shape->channels * label;
    for (uint32_t i = 0; i < shape->channels; i++, points += EDGEHAR_MOST_POINTS, profile += 2) {
        union {
            float value;
            int32_t bits;
        } level; /* a float's bits are a piecewise linear logarithm */
        int32_t total = 0, squares = 0;
        if (shape->members && EDGEHAR_AT(edgehar_pulse_t, stream, pulses_at)[i].dead) continue;
        for (uint32_t j = 0; j < EDGEHAR_MOST_POINTS; j++) { /* those past the count stay 0 */
            total += points[j];
            squares += points[j] * points[j];
        }
        level.value =
            (float)(count * ((uint32_t)squares + count * NOISE * NOISE) - (uint32_t)total * (uint32_t)total);
        distance +=
            squared_gap(total >> 4, profile) + squared_gap((level.bits >> 16) - (127 << 7), profile + 1);
    }
    return 2 * EDGEHAR_NOVELTY_ONE - (int32_t)(2 * EDGEHAR_NOVELTY_ONE * THRESHOLD / distance);
}
