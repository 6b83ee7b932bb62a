/* One report for each moment. edgehar/runtime/decision/events.py makes the same reports, to the bit. */
#include "edgehar_core.h"

#define CERTAIN (UINT32_C(1) << 24) /* a probability of 1 */

typedef struct {
    uint32_t wait; /* samples until the class may be reported again */
    float lead;    /* of its logit over the likeliest class that is no event */
} watch_t;

static watch_t *watches(const edgehar_stream_t *stream)
{
    const edgehar_model_t *model = stream->model;
    const uint32_t end = model->shape.memory_bytes - (model->counting ? EDGEHAR_COUNTER_BYTES : 0);
    return (watch_t *)(void *)(stream->memory + end) - model->shape.classes;
}

/* In steps of 1/1024, for a value from 1 to CERTAIN. Each squaring gives one more bit. */
static int32_t binary_logarithm(uint32_t value)
{
    int32_t result = 24;
    for (; value < CERTAIN; value <<= 1) result--;
    value >>= 9;
    for (int bit = 0; bit < 10; bit++) {
        value = value * value >> 15;
        result = 2 * result + (int32_t)(value >> 16);
        value >>= value >> 16;
    }
    return result;
}

/* The lead over its closest rival, in steps of evidence, that gives a class this probability against it. */
static int32_t needed_lead(float threshold)
{
    if (!(threshold < 1)) return INT32_MAX;
    const uint32_t share = (uint32_t)(threshold * (float)CERTAIN) | 1;
    return (binary_logarithm(share) - binary_logarithm(CERTAIN - share)) * 45426 >> 16; /* times ln 2 */
}

void edgehar_use_thresholds(edgehar_stream_t *stream, const float *thresholds)
{
    stream->thresholds = thresholds;
}

void edgehar_spot_events(edgehar_stream_t *stream, float *logits)
{
    const edgehar_trigger_t *triggers = stream->model->triggers;
    const uint32_t classes = stream->model->shape.classes;
    const uint64_t passed = stream->samples - stream->decision.end;
    const int32_t lowest = edgehar_evidence(-EDGEHAR_LARGEST_LOGIT);
    int32_t first = lowest, second = lowest, best_state = lowest, reported = lowest;
    watch_t *watch = watches(stream);

    for (uint32_t i = 0; i < classes; i++) {
        const int32_t own = edgehar_evidence(logits[i]);
        if (own > first) second = first, first = own;
        else if (own > second) second = own;
        if (!(triggers[i].threshold > 0) && own > best_state) best_state = own;
    }
    int32_t event = EDGEHAR_NONE;
    for (uint32_t i = 0; i < classes; i++) {
        if (!(triggers[i].threshold > 0)) continue;
        const int32_t own = edgehar_evidence(logits[i]), lead = own - (own == first ? second : first);
        const int is_moved = stream->thresholds && stream->thresholds[i] > 0;
        watch[i].wait = passed < watch[i].wait ? watch[i].wait - (uint32_t)passed : 0;
        watch[i].lead = (float)(own - best_state) * (1 / EDGEHAR_NAT);
        logits[i] = -EDGEHAR_LARGEST_LOGIT;
        if (watch[i].wait || lead < needed_lead(is_moved ? stream->thresholds[i] : triggers[i].threshold)) {
            continue;
        }
        if (event == EDGEHAR_NONE || own > reported) event = (int32_t)i, reported = own;
    }
    if (event != EDGEHAR_NONE) watch[event].wait = triggers[event].refractory;
    stream->decision.event = (int16_t)event;
}

float edgehar_show_events(edgehar_stream_t *stream, float *logits, float best_state)
{
    const watch_t *watch = watches(stream);
    float top = best_state;

    for (uint32_t i = 0; i < stream->model->shape.classes; i++) {
        if (stream->model->triggers[i].threshold > 0) logits[i] = best_state + watch[i].lead;
        top = logits[i] > top ? logits[i] : top;
    }
    return top;
}
