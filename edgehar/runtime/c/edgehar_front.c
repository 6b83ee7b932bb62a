/* The integer front end, as edgehar/runtime/graph/frontend.py defines it. A spectrum is made and used one bin
 * at a time, so it is never stored. */
#include "edgehar_kernels.h"

/* Turns counts into int8 features. */
static void emit(const edgehar_stream_t *stream, const edgehar_branch_t *branch, uint32_t row,
                 const int32_t *counts, uint32_t count)
{
    int8_t *out = (int8_t *)edgehar_frame(stream, branch->output, 0) + row * count;
    const int32_t multiplier = branch->multiplier;
    const int32_t offset = stream->model->tensors[branch->output].zero_point * INT32_C(32768) + 16384;
    const int32_t *end = counts + count;
    do *out++ = (int8_t)edgehar_saturate((*counts++ * multiplier + offset) >> 15);
    while (counts != end);
}

/* `bin` holds re, im and |X| of each channel, then room for the results. */
static void use_bin(const edgehar_stream_t *stream, const edgehar_branch_t *branch, uint32_t row,
                    int32_t *bin)
{
    const uint32_t channels = stream->model->shape.channels;
    const int32_t *re = bin, *im = re + channels, *size = im + channels;
    int32_t *results = bin + 3 * channels;
    uint32_t count = channels;

    if (branch->kind == EDGEHAR_MAGNITUDE) {
        for (uint32_t i = 0; i < channels; i++) {
            results[i] = edgehar_root((uint32_t)size[i] << EDGEHAR_ROOT_SHIFT);
        }
    } else {
        for (uint32_t i = 0; i < channels; i++) {
            const int32_t divisor = size[i] + EDGEHAR_PHASE_FLOOR;
            results[i] = re[i] * EDGEHAR_PHASE_ONE / divisor;
            results[channels + i] = im[i] * EDGEHAR_PHASE_ONE / divisor;
        }
        count *= 2;
    }
    emit(stream, branch, row, results, count);
}

static void transform(int32_t *bin, const edgehar_shape_t *shape, const int16_t *segment, const int16_t *taps,
                      uint32_t length)
{
    const uint32_t channels = shape->channels, span = shape->span;
    for (uint32_t i = 0; i < channels; i++) {
        int32_t re = 1 << 14, im = 1 << 14;
        edgehar_correlate(segment + i * span, taps, length, &re, &im);
        bin[i] = re >>= 15;
        bin[channels + i] = im >>= 15;
        bin[2 * channels + i] = edgehar_root((uint32_t)(re * re + im * im));
    }
}

void edgehar_int8_front(edgehar_stream_t *stream)
{
    const edgehar_model_t *model = stream->model;
    const edgehar_shape_t *shape = &model->shape;
    int16_t *samples = EDGEHAR_AT(int16_t, stream, samples_at);
    int32_t *bin = EDGEHAR_AT(int32_t, stream, sums_at);

    for (uint32_t first = 0; first < shape->branches; first += 1u + model->branches[first].sharing) {
        const edgehar_branch_t *branch = &model->branches[first];
        const uint32_t length = branch->length;
        const int16_t *segment = samples + shape->span - length;
        if (branch->kind == EDGEHAR_RAW) {
            for (uint32_t row = 0; row < length; row++) {
                for (uint32_t i = 0; i < shape->channels; i++) bin[i] = segment[i * shape->span + row];
                emit(stream, branch, row, bin, shape->channels);
            }
            continue;
        }
        for (uint32_t row = 0; row < branch->bins; row++) {
            transform(bin, shape, segment, model->taps + branch->taps + 2 * row * length, length);
            for (uint32_t i = 0; i <= branch->sharing; i++) {
                if (row < branch[i].bins) use_bin(stream, branch + i, row, bin);
            }
        }
    }
    /* One move for all channels: what spills from one into the next lies where new samples will go. */
    for (int16_t *from = samples + shape->step, *end = samples + shape->channels * shape->span;
         from != end;) {
        *samples++ = *from++;
    }
}
