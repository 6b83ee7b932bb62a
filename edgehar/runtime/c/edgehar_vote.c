/* An ensemble's vote: the mean of its members' probabilities, less the members whose channels are dead.
 * edgehar/runtime/graph/vote.py is the same, to the bit. Other models do not need this file. */
#include "edgehar_core.h"

#define BITS 15 /* of a fraction of a doubling */
#define ONE (INT32_C(1) << BITS)
#define SHARE_BITS 20 /* of a probability */
#define FLOOR_BITS 12
#define STEPS 47274.23f /* in one unit of a logit */
#define LARGEST_LOGIT 1e4f

static const int32_t POWER[] = {227, -1750, 7850, -22711};              /* 2^-f - 1 */
static const int32_t LOGARITHM[] = {1503, -6370, 13612, -23222, 47246}; /* log2(1 + f) */

EDGEHAR_INLINE int32_t polynomial(const int32_t *terms, int count, int32_t fraction)
{
    int32_t total = 0;
    for (int i = 0; i < count; i++) total = ((total + terms[i]) * fraction + ONE / 2) >> BITS;
    return total;
}

/* 2^-gap in Q20, for a gap in Q15. */
EDGEHAR_INLINE int32_t share(int32_t gap)
{
    const int32_t power = (ONE + polynomial(POWER, 4, gap & (ONE - 1))) << (SHARE_BITS - BITS);
    return gap >> BITS < 31 ? power >> (gap >> BITS) : 0;
}

/* The base-2 logarithm in Q15, for a positive value in Q20. */
static int32_t logarithm(int32_t value)
{
    int32_t top = BITS;
    for (; value >= 2 * ONE; top++) value >>= 1;
    for (; value < ONE; top--) value <<= 1;
    return (top - SHARE_BITS) * ONE + polynomial(LOGARITHM, 5, value - ONE);
}

void edgehar_listen(edgehar_stream_t *stream, const float *sample)
{
    const edgehar_shape_t *shape = &stream->model->shape;
    const float *gains = (const float *)(void *)stream->memory;
    const uint16_t *order = EDGEHAR_AT(uint16_t, stream, order_at);
    edgehar_pulse_t *pulse = EDGEHAR_AT(edgehar_pulse_t, stream, pulses_at);

    for (uint32_t i = 0; i < shape->channels; i++, pulse++) {
        int heard = edgehar_finite(sample[order[i]]);
        if (heard) {
            const int16_t counts = (int16_t)edgehar_round(edgehar_clip(sample[order[i]] * gains[i]));
            heard = counts != pulse->last || stream->model->voters[i].rests;
            pulse->last = counts;
        }
        pulse->quiet = heard ? 0 : (uint16_t)(pulse->quiet + (pulse->quiet < shape->patience));
        if (pulse->quiet == shape->patience) pulse->barred = (uint16_t)(shape->window - shape->patience);
        else if (pulse->barred) pulse->barred--;
    }
}

/* Marks the dead channels and their members, and returns how many members are left. */
static int32_t call_roll(const edgehar_stream_t *stream, uint8_t *absent)
{
    const edgehar_model_t *model = stream->model;
    edgehar_pulse_t *pulses = EDGEHAR_AT(edgehar_pulse_t, stream, pulses_at);
    int32_t present = 0;

    memset(absent, 0, model->shape.members);
    for (uint32_t i = 0; i < model->shape.channels; i++) {
        if (pulses[i].barred) absent[model->voters[i].member] = 1;
    }
    for (uint32_t i = 0; i < model->shape.members; i++) present += !absent[i];
    for (uint32_t i = 0; i < model->shape.channels; i++) {
        pulses[i].dead = present && pulses[i].barred;
        pulses[i].died |= pulses[i].dead;
    }
    if (present) return present;
    memset(absent, 0, model->shape.members); /* where no member would be left, none is left out */
    return (int32_t)model->shape.members;
}

/* Adds a member's probabilities to the sums. `steps` is scratch. */
static void add_ballot(const edgehar_stream_t *stream, uint32_t member, int32_t *sums, int32_t *steps)
{
    const edgehar_shape_t *shape = &stream->model->shape;
    const edgehar_tensor_t *tensor = &stream->model->tensors[shape->logits];
    const void *frame = stream->memory + tensor->at;
    const uint32_t classes = shape->classes;
    int32_t top = INT32_MIN, total = 0;

    for (uint32_t i = 0, at = member * classes; i < classes; i++, at++) {
        float logit = shape->is_int8
                          ? (float)(((const int8_t *)frame)[at] - tensor->zero_point) * shape->logits_scale
                          : ((const float *)frame)[at];
        logit = logit > -LARGEST_LOGIT ? logit < LARGEST_LOGIT ? logit : LARGEST_LOGIT : -LARGEST_LOGIT;
        steps[i] = (int32_t)(logit * STEPS);
        top = steps[i] > top ? steps[i] : top;
    }
    for (uint32_t i = 0; i < classes; i++) total += share(top - steps[i]);
    top += logarithm(total);
    for (uint32_t i = 0; i < classes; i++) sums[i] += share(top - steps[i]);
}

void edgehar_vote(edgehar_stream_t *stream)
{
    const edgehar_shape_t *shape = &stream->model->shape;
    float *logits = EDGEHAR_AT(float, stream, votes_at);
    int32_t *sums = EDGEHAR_AT(int32_t, stream, votes_at) + shape->classes, *steps = sums + shape->classes;
    uint8_t *absent = (uint8_t *)(steps + shape->classes);
    const int32_t whole = call_roll(stream, absent) << SHARE_BITS, divisor = logarithm(whole);

    for (uint32_t i = 0; i < shape->classes; i++) sums[i] = whole >> FLOOR_BITS;
    for (uint32_t member = 0; member < shape->members; member++) {
        if (!absent[member]) add_ballot(stream, member, sums, steps);
    }
    for (uint32_t i = 0; i < shape->classes; i++) {
        logits[i] = (float)(logarithm(sums[i]) - divisor) * shape->vote_scale;
    }
}
