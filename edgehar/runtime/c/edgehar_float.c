/* The front end and the nodes of a float model. An int8 firmware does not need this file, or libm. */
#include <math.h>

#include "edgehar_core.h"

#define PER_COUNT (1.0f / 2048)

static float *frame(const edgehar_stream_t *stream, uint32_t tensor, uint32_t back)
{
    return (float *)edgehar_frame(stream, tensor, back);
}

static void use_bin(const edgehar_stream_t *stream, const edgehar_branch_t *branch, uint32_t row,
                    const float *bin)
{
    const uint32_t channels = stream->model->shape.channels;
    const float *re = bin, *im = re + channels, *power = im + channels;
    float *out = frame(stream, branch->output, 0);

    for (uint32_t i = 0; i < channels; i++) {
        if (branch->kind == EDGEHAR_MAGNITUDE) {
            out[row * channels + i] = sqrtf(sqrtf(power[i]) * PER_COUNT);
        } else {
            const float divisor = sqrtf(power[i]) + EDGEHAR_PHASE_FLOOR;
            out[2 * row * channels + i] = re[i] / divisor;
            out[(2 * row + 1) * channels + i] = im[i] / divisor;
        }
    }
}

/* Works on the samples less their first, whose share is added once. Otherwise the rounding of a large
 * steady value, such as gravity, would leak into empty bins, where the root magnifies it. */
static void transform(float *bin, const edgehar_shape_t *shape, const float *segment, const int16_t *taps,
                      uint32_t length)
{
    int32_t re_taps = 0, im_taps = 0;
    for (uint32_t n = 0; n < length; n++) re_taps += taps[n], im_taps += taps[length + n];
    for (uint32_t i = 0; i < shape->channels; i++) {
        const float *samples = segment + i * shape->span;
        float re = samples[0] * (float)re_taps, im = samples[0] * (float)im_taps;
        for (uint32_t n = 1; n < length; n++) {
            re += (samples[n] - samples[0]) * taps[n];
            im += (samples[n] - samples[0]) * taps[length + n];
        }
        bin[i] = re /= 32768;
        bin[shape->channels + i] = im /= 32768;
        bin[2 * shape->channels + i] = re * re + im * im;
    }
}

static void front(edgehar_stream_t *stream)
{
    const edgehar_model_t *model = stream->model;
    const edgehar_shape_t *shape = &model->shape;
    float *samples = EDGEHAR_AT(float, stream, samples_at), *bin = EDGEHAR_AT(float, stream, sums_at);

    for (uint32_t first = 0; first < shape->branches; first += 1u + model->branches[first].sharing) {
        const edgehar_branch_t *branch = &model->branches[first];
        const uint32_t length = branch->length;
        const float *segment = samples + shape->span - length;
        if (branch->kind == EDGEHAR_RAW) {
            float *out = frame(stream, branch->output, 0);
            for (uint32_t n = 0; n < length; n++) {
                for (uint32_t i = 0; i < shape->channels; i++) {
                    *out++ = segment[i * shape->span + n] * PER_COUNT;
                }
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
    memmove(samples, samples + shape->step, (shape->channels * shape->span - shape->step) * sizeof(float));
}

static const float *tap_frame(const edgehar_stream_t *stream, const edgehar_node_t *node, uint32_t tap)
{
    return frame(stream, node->input, (node->taps - 1u - tap) * node->dilation);
}

/* Outputs are innermost, so that a compiler can vectorise without reordering a sum. */
static void product(float *sums, const float *x, const float *weights, size_t inputs, size_t outputs)
{
    for (; inputs >= 4; inputs -= 4, x += 4, weights += 4 * outputs) {
        const float x0 = x[0], x1 = x[1], x2 = x[2], x3 = x[3];
        const float *w0 = weights, *w1 = w0 + outputs, *w2 = w1 + outputs, *w3 = w2 + outputs;
        for (size_t i = 0; i < outputs; i++) sums[i] += (x0 * w0[i] + x1 * w1[i]) + (x2 * w2[i] + x3 * w3[i]);
    }
    for (; inputs; inputs--, weights += outputs) {
        const float x0 = *x++;
        for (size_t i = 0; i < outputs; i++) sums[i] += x0 * weights[i];
    }
}

static void convolve(const edgehar_stream_t *stream, const edgehar_node_t *node, float *out, size_t width)
{
    const size_t groups = node->groups, taps = node->taps;
    const size_t inputs = stream->model->tensors[node->input].width / groups, outputs = width / groups;
    const float *weights = stream->model->reals + node->weights;

    memcpy(out, weights + taps * inputs * width, width * sizeof(float));
    for (uint32_t tap = 0; tap < taps; tap++) {
        const float *x = tap_frame(stream, node, tap);
        if (node->op == EDGEHAR_DEPTHWISE) {
            for (size_t i = 0; i < width; i++) out[i] += x[i] * weights[tap * width + i];
            continue;
        }
        for (size_t group = 0; group < groups; group++) {
            const float *matrix = weights + (group * taps + tap) * inputs * outputs;
            product(out + group * outputs, x + group * inputs, matrix, inputs, outputs);
        }
    }
}

static void apply(const edgehar_stream_t *stream, const edgehar_node_t *node)
{
    const size_t width = stream->model->tensors[node->op == EDGEHAR_COPY ? node->input : node->output].width;
    const float *a = tap_frame(stream, node, 0), *b = frame(stream, node->other, 0);
    float *out = frame(stream, node->output, 0) + node->column;

    if (node->op <= EDGEHAR_DEPTHWISE) {
        convolve(stream, node, out, width);
    } else if (node->op == EDGEHAR_ADD) {
        for (size_t i = 0; i < width; i++) out[i] = a[i] + b[i];
    } else if (node->op == EDGEHAR_MULTIPLY) {
        for (size_t i = 0; i < width; i++) out[i] = a[i] * b[i];
    } else if (node->op == EDGEHAR_GATHER) {
        for (size_t i = 0; i < width; i++) out[i] = a[stream->model->taps[node->weights + i]];
    } else {
        for (size_t i = 0; i < width; i++) out[i] = a[i];
    }
    if (node->op == EDGEHAR_MEAN) {
        for (uint32_t tap = 1; tap < node->taps; tap++) {
            a = tap_frame(stream, node, tap);
            for (size_t i = 0; i < width; i++) out[i] += a[i];
        }
        for (size_t i = 0; i < width; i++) out[i] /= node->taps;
    }
    if (node->relu) {
        for (size_t i = 0; i < width; i++) out[i] = out[i] < 0 ? 0 : out[i];
    }
}

void edgehar_float_step(edgehar_stream_t *stream, int due)
{
    const edgehar_model_t *model = stream->model;
    front(stream);
    for (uint32_t i = 0; i < model->shape.nodes; i++) {
        if (due || !model->tensors[model->nodes[i].output].sparse) apply(stream, &model->nodes[i]);
    }
}
