/* Samples in, and the timing of frames and decisions. */
#include "edgehar_core.h"

edgehar_status_t edgehar_init(edgehar_stream_t *stream, const edgehar_model_t *model,
                              const edgehar_options_t *options, void *memory, size_t bytes)
{
    const edgehar_shape_t *shape = &model->shape;
    edgehar_options_t given = {0, NULL, NULL, 0};
    if (options) given = *options;
    const uint32_t hop = given.hop ? given.hop : shape->hop;

    if (!memory || bytes < shape->memory_bytes || (uintptr_t)memory % 4) return EDGEHAR_BAD_MEMORY;
    if (hop % shape->step) return EDGEHAR_BAD_HOP;
    for (int checked = 0; checked <= 1; checked++) { /* nothing is written until all channels have passed */
        for (uint32_t i = 0; i < shape->channels; i++) {
            const uint32_t column = given.order ? given.order[i] : i;
            const float gain = given.factors ? model->gains[i] * given.factors[i] : model->gains[i];
            if (column >= shape->channels || !edgehar_finite(gain) || gain == 0) return EDGEHAR_BAD_CHANNELS;
            if (!checked) continue;
            ((float *)memory)[i] = gain;
            ((uint16_t *)memory)[shape->order_at / 2 + i] = (uint16_t)column;
        }
    }
    stream->model = model;
    stream->memory = (uint8_t *)memory;
    stream->thresholds = NULL;
    stream->hop = hop;
    stream->smooth = shape->clip && !given.unsmoothed;
    int32_t keep = INT32_C(1) << 15;
    for (uint32_t steps = hop / shape->step; steps && keep; steps--) keep = keep * shape->keep >> 15;
    stream->keep = (uint16_t)keep;
    edgehar_reset(stream);
    return EDGEHAR_OK;
}

void edgehar_reset(edgehar_stream_t *stream)
{
    memset(stream, 0, offsetof(edgehar_stream_t, model)); /* the decision and the counts */
    stream->decision.scores = EDGEHAR_AT(float, stream, scores_at);
    stream->decision.started = stream->decision.ended = stream->decision.event = EDGEHAR_NONE;
    stream->point = 0;
    memset(EDGEHAR_AT(uint8_t, stream, scores_at), 0,
           stream->model->shape.memory_bytes - stream->model->shape.scores_at);
    edgehar_gap(stream, 0);
}

/* The rings may keep their old frames: no decision depends on anything from before its window. */
void edgehar_gap(edgehar_stream_t *stream, uint32_t lost)
{
    const edgehar_shape_t *shape = &stream->model->shape;
    stream->samples += lost;
    stream->fresh = 1;
    stream->until_decision = shape->window;
    stream->until_frame = (shape->window - 1) % shape->step + 1; /* so that a frame ends with the window */
    memset(EDGEHAR_AT(uint8_t, stream, samples_at), 0, shape->frames_at - shape->samples_at);
    if (stream->model->counting) memset(edgehar_counter_memory(stream), 0, EDGEHAR_COUNTER_BYTES);
}

static void take(edgehar_stream_t *stream, const float *sample)
{
    const edgehar_shape_t *shape = &stream->model->shape;
    const float *gains = (const float *)(void *)stream->memory;
    const uint16_t *order = EDGEHAR_AT(uint16_t, stream, order_at);
    int16_t *whole = EDGEHAR_AT(int16_t, stream, samples_at);
    float *real = EDGEHAR_AT(float, stream, samples_at);
    uint32_t at = shape->span - stream->until_frame;

    for (uint32_t i = 0; i < shape->channels; i++, at += shape->span) {
        if (edgehar_finite(sample[order[i]])) {
            const float product = sample[order[i]] * gains[i];
            if (shape->is_int8) whole[at] = (int16_t)edgehar_round(edgehar_clip(product));
            else real[at] = edgehar_clip(product);
        } else {
            stream->missing++;
            if (shape->is_int8) whole[at] = whole[at - 1];
            else real[at] = real[at - 1];
        }
    }
}

static void keep_point(edgehar_stream_t *stream)
{
    const edgehar_shape_t *shape = &stream->model->shape;
    int16_t *point = edgehar_next_point(stream);

    for (uint32_t i = 0, at = shape->span - 1; i < shape->channels; i++, at += shape->span) {
        const int32_t counts = shape->is_int8 ? EDGEHAR_AT(int16_t, stream, samples_at)[at]
                                              : edgehar_round(EDGEHAR_AT(float, stream, samples_at)[at]);
        point[i * EDGEHAR_MOST_POINTS] = (int16_t)(counts >> 3);
    }
}

const edgehar_decision_t *edgehar_push(edgehar_stream_t *stream, const float *sample)
{
    const edgehar_model_t *model = stream->model;
    uint16_t *heads = EDGEHAR_AT(uint16_t, stream, heads_at);

    take(stream, sample);
    if (model->listen) model->listen(stream, sample);
    if (model->count_sample) model->count_sample(stream);
    stream->samples++;
    stream->until_decision--;
    if (--stream->until_frame) return NULL;

    stream->until_frame = model->shape.step;
    for (uint32_t i = 0; i < model->shape.tensors; i++) {
        if (++heads[i] >= model->tensors[i].depth) heads[i] = 0;
    }
    keep_point(stream);
    model->step(stream, !stream->until_decision);
    if (stream->until_decision) return NULL;

    stream->until_decision = stream->hop;
    edgehar_decide(stream);
    return &stream->decision;
}

void *edgehar_frame(const edgehar_stream_t *stream, uint32_t tensor, uint32_t back)
{
    const edgehar_tensor_t *ring = &stream->model->tensors[tensor];
    const uint32_t head = EDGEHAR_AT(uint16_t, stream, heads_at)[tensor];
    const uint32_t cells = (head < back ? head + ring->depth - back : head - back) * ring->width;
    return stream->memory + ring->at + (stream->model->shape.is_int8 ? cells : cells * sizeof(float));
}
