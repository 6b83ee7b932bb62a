/* From logits to a decision. Firmware and every set of host kernels end here.
 * Whatever picks a label works on integers, and edgehar/runtime/decision/decider.py picks the same. */
#include "edgehar_core.h"

#define FAMILIAR_AGAIN \
    (EDGEHAR_NOVELTY_ONE * 7 / 8) /* below the threshold, so that `known` does not flicker */

static void dequantise(const edgehar_stream_t *stream, uint32_t index, float scale, float *values)
{
    const edgehar_tensor_t *tensor = &stream->model->tensors[index];
    const void *frame = stream->memory + tensor->at;
    const int32_t width = tensor->width, zero = tensor->zero_point;

    if (stream->model->shape.is_int8) {
        for (int32_t i = 0; i < width; i++) values[i] = (float)(((const int8_t *)frame)[i] - zero) * scale;
    } else {
        for (int32_t i = 0; i < width; i++) values[i] = ((const float *)frame)[i];
    }
}

void edgehar_logits(const edgehar_stream_t *stream, float *logits)
{
    const edgehar_shape_t *shape = &stream->model->shape;
    if (!shape->members) {
        dequantise(stream, shape->logits, shape->logits_scale, logits);
        return;
    }
    for (uint32_t i = 0; i < shape->classes; i++) logits[i] = EDGEHAR_AT(float, stream, votes_at)[i];
}

void edgehar_embedding(const edgehar_stream_t *stream, float *embedding)
{
    dequantise(stream, stream->model->shape.embedding, stream->model->shape.embedding_scale, embedding);
}

int edgehar_dead(const edgehar_stream_t *stream, uint32_t channel)
{
    const edgehar_shape_t *shape = &stream->model->shape;
    return shape->members && channel < shape->channels &&
           EDGEHAR_AT(edgehar_pulse_t, stream, pulses_at)[channel].dead;
}

/* e^x for x <= 0, within 3 parts in 10^7, without libm: 2^n times a Taylor series in what is left. */
static float exponential(float x)
{
    union {
        uint32_t bits;
        float value;
    } power;
    if (!(x > -80.0f)) return 0;
    const int32_t n = (int32_t)(x * 1.44269504f - 0.5f);
    const float r = x - (float)n * 0.693359375f + (float)n * 2.12194440e-4f; /* ln 2 in two parts */
    const float square = r * r;
    const float high = 1.0f / 24 + r * (1.0f / 120) + square * (1.0f / 720);
    power.bits = (uint32_t)(n + 127) << 23;
    return power.value * (1 + r + square * (0.5f + r * (1.0f / 6) + square * high));
}

/* The first of equals, as numpy.argmax. */
static uint32_t largest(const float *values, uint32_t count)
{
    uint32_t best = 0;
    float top = values[0];
    for (uint32_t i = 1; i < count; i++) {
        best = values[i] > top ? i : best;
        top = values[i] > top ? values[i] : top;
    }
    return best;
}

static void softmax(float *values, uint32_t count, float top)
{
    float total = 0;
    for (uint32_t i = 0; i < count; i++) total += values[i] = exponential(values[i] - top);
    for (uint32_t i = 0; i < count; i++) values[i] /= total;
}

/* The division cuts towards the new value, so that the past is forgotten wholly, not nearly. */
static int32_t averaged(int32_t past, int32_t now, int32_t keep)
{
    return now + (past - now) * keep / 32768;
}

/* Turns the window's logits into smoothed ones, and returns the label to show. */
static uint32_t smooth(edgehar_stream_t *stream, float *logits, uint32_t own, int32_t keep)
{
    const edgehar_shape_t *shape = &stream->model->shape;
    int16_t *levels = EDGEHAR_AT(int16_t, stream, levels_at);
    const int32_t best = edgehar_evidence(logits[own]), clip = shape->clip;
    const float sharpness = shape->sharpness;
    uint32_t label = stream->fresh ? own : stream->decision.label;
    int32_t top = -clip;

    for (uint32_t i = 0, classes = shape->classes; i < classes; i++) {
        const int32_t shortfall = edgehar_clamp(edgehar_evidence(logits[i]) - best, -clip, 0);
        const int32_t level = averaged(levels[i], shortfall, keep);
        levels[i] = (int16_t)level;
        logits[i] = (float)level * sharpness;
        top = level > top ? level : top;
    }
    if (top > levels[label] + shape->hold) {
        for (label = 0; levels[label] != top;) label++;
    }
    logits[label] = (float)(top + 1) * sharpness; /* a label that is only held is as likely as its rival */
    return label;
}

void edgehar_decide(edgehar_stream_t *stream)
{
    const edgehar_shape_t *shape = &stream->model->shape;
    edgehar_decision_t *decision = &stream->decision;
    float *scores = EDGEHAR_AT(float, stream, scores_at);
    const int32_t before = decision->known ? decision->label : EDGEHAR_NONE;

    if (shape->members) stream->model->vote(stream);
    edgehar_logits(stream, scores);
    if (stream->model->triggers) stream->model->spot_events(stream, scores);
    uint32_t label = largest(scores, shape->classes);
    int32_t strangeness = edgehar_novelty(stream, label), limit = EDGEHAR_NOVELTY_ONE;
    if (stream->smooth) {
        const int32_t keep = stream->fresh ? 0 : stream->keep;
        label = smooth(stream, scores, label, keep);
        strangeness = averaged(stream->strangeness, strangeness, keep);
        if (!stream->fresh && !stream->familiar) limit = FAMILIAR_AGAIN;
    }
    float top = scores[label];
    if (stream->model->triggers) top = stream->model->show_events(stream, scores, top);
    softmax(scores, shape->classes, top);
    stream->strangeness = (uint16_t)strangeness;
    stream->familiar = strangeness <= limit;

    decision->end = stream->samples;
    decision->label = (uint16_t)label;
    decision->confidence = scores[label];
    decision->novelty = (float)strangeness * (1.0f / EDGEHAR_NOVELTY_ONE);
    decision->known = stream->familiar && (int32_t)label != shape->background;
    const int32_t now = decision->known ? (int32_t)label : EDGEHAR_NONE;
    const int changed = now != before || stream->fresh;
    decision->started = (int16_t)(changed ? now : EDGEHAR_NONE);
    decision->ended = (int16_t)(changed ? before : EDGEHAR_NONE);
    if (stream->model->count_decision) stream->model->count_decision(stream);
    stream->fresh = 0;
}
