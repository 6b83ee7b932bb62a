/* The nodes of an int8 model, a frame at a time, bit for bit as runtime/graph/reference.py has them. */
#include "edgehar_kernels.h"

static void finish(const edgehar_stream_t *stream, const edgehar_node_t *node, const int32_t *sums)
{
    const edgehar_model_t *model = stream->model;
    const edgehar_tensor_t *tensor = &model->tensors[node->output];
    edgehar_requantise((int8_t *)edgehar_frame(stream, node->output, 0), sums, tensor->width,
                       model->rescales + node->rescales, model->shifts + node->rescales,
                       node->op <= EDGEHAR_DEPTHWISE, tensor->zero_point, node->relu);
}

static const int8_t *tap_frame(const edgehar_stream_t *stream, const edgehar_node_t *node, uint32_t tap)
{
    return (const int8_t *)edgehar_frame(stream, node->input, (node->taps - 1u - tap) * node->dilation);
}

/* A product may read three bytes past its inputs, which meet zero weights, and write three sums past its
 * outputs, which the next group overwrites. The stream's memory has room for both. */
static void convolve(const edgehar_stream_t *stream, const edgehar_node_t *node, int32_t *sums)
{
    const edgehar_model_t *model = stream->model;
    const uint32_t inputs = (uint32_t)model->tensors[node->input].width / node->groups;
    const uint32_t outputs = (uint32_t)model->tensors[node->output].width / node->groups;
    const uint32_t quads = (node->taps * inputs + 3) / 4, blocks = (outputs + 3) / 4;
    const int8_t *weights = model->weights + node->weights,
                 *newest = tap_frame(stream, node, node->taps - 1u);
    int8_t *scratch = EDGEHAR_AT(int8_t, stream, inputs_at);

    for (uint32_t group = 0; group < node->groups; group++, weights += 16 * quads * blocks) {
        const int8_t *seen = newest + group * inputs;
        if (node->taps > 1) {
            int8_t *to = scratch + 4 * quads;
            seen = to;
            for (uint32_t tap = 0; tap < node->taps; tap++) {
                const int8_t *from = tap_frame(stream, node, tap) + group * inputs, *end = from + inputs;
                do *to++ = *from++;
                while (from != end);
            }
        }
        edgehar_product(sums + group * outputs, seen, weights, quads, blocks, scratch);
    }
}

static void over_time(const edgehar_stream_t *stream, const edgehar_node_t *node, int32_t *sums)
{
    const uint32_t width = stream->model->tensors[node->input].width;
    for (uint32_t i = 0; i < width; i++) sums[i] = 0;
    for (uint32_t tap = 0; tap < node->taps; tap++) {
        const int8_t *frame = tap_frame(stream, node, tap);
        if (node->op == EDGEHAR_DEPTHWISE) {
            edgehar_accumulate(sums, frame, stream->model->weights + node->weights + tap * width, width);
        } else {
            for (uint32_t i = 0; i < width; i++) sums[i] += frame[i];
        }
    }
}

static void combine(const edgehar_stream_t *stream, const edgehar_node_t *node, int32_t *sums)
{
    const edgehar_model_t *model = stream->model;
    const int8_t *a = (const int8_t *)edgehar_frame(stream, node->input, 0);
    const int8_t *b = (const int8_t *)edgehar_frame(stream, node->other, 0);
    const int8_t *end = a + model->tensors[node->input].width;
    const int32_t b_zero = model->tensors[node->other].zero_point;

    if (node->op == EDGEHAR_ADD) {
        const int32_t multiplier = model->rescales[node->rescales + 1].multiplier;
        const int32_t shift = model->shifts[node->rescales + 1];
        do {
            const int32_t term = edgehar_rescale((*b++ - b_zero) * EDGEHAR_ADD_ONE, multiplier, shift, 1);
            *sums++ = *a++ * (EDGEHAR_ADD_ONE / 2) + term;
        } while (a != end);
    } else {
        const int32_t a_zero = model->tensors[node->input].zero_point;
        do *sums++ = (*a++ - a_zero) * (*b++ - b_zero);
        while (a != end);
    }
}

static void copy(const edgehar_stream_t *stream, const edgehar_node_t *node)
{
    const edgehar_tensor_t *tensors = stream->model->tensors;
    const int8_t *from = tap_frame(stream, node, 0), *end = from + tensors[node->input].width;
    const int32_t lowest = node->relu ? tensors[node->output].zero_point : -128;
    int8_t *to = (int8_t *)edgehar_frame(stream, node->output, 0) + node->column;
    do {
        const int32_t value = *from++;
        *to++ = (int8_t)(value < lowest ? lowest : value);
    } while (from != end);
}

static void gather(const edgehar_stream_t *stream, const edgehar_node_t *node)
{
    const int16_t *column = stream->model->taps + node->weights;
    const int8_t *from = (const int8_t *)edgehar_frame(stream, node->input, 0);
    int8_t *to = (int8_t *)edgehar_frame(stream, node->output, 0);
    for (uint32_t left = stream->model->tensors[node->output].width; left; left--) *to++ = from[*column++];
}

void edgehar_int8_step(edgehar_stream_t *stream, int due)
{
    const edgehar_model_t *model = stream->model;
    int32_t *sums = EDGEHAR_AT(int32_t, stream, sums_at);

    edgehar_int8_front(stream);
    for (uint32_t i = 0; i < model->shape.nodes; i++) {
        const edgehar_node_t *node = &model->nodes[i];
        if (model->tensors[node->output].sparse && !due) continue;
        if (node->op >= EDGEHAR_COPY) {
            if (node->op == EDGEHAR_COPY) copy(stream, node);
            else gather(stream, node);
            continue;
        }
        if (node->op == EDGEHAR_CONV) convolve(stream, node, sums);
        else if (node->op <= EDGEHAR_MEAN) over_time(stream, node, sums);
        else combine(stream, node, sums);
        finish(stream, node, sums);
    }
}
