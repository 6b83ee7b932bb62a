/* Repacks checked tables for vector kernels. */
#include "plan.h"

#include <stdlib.h>

#define LINE 64                        /* bytes: a cache line, and the widest vector */
#define BLOCK 64                       /* frames */
#define BLOCK_VALUES 65536             /* samples of all channels in a block, unless one frame has more */
#define MOST_BYTES (UINT64_C(1) << 29) /* of a whole plan */

static size_t round_up(size_t count, size_t unit)
{
    return (count + unit - 1) / unit * unit;
}

/* Zeroed, aligned, with a line of slack, and chained to the plan. */
static void *allocate(edgehar_plan_t *plan, uint64_t count, size_t size)
{
    plan->bytes += count * size + 2 * LINE;
    void **link = plan->bytes <= MOST_BYTES ? calloc(1, (size_t)count * size + 2 * LINE) : NULL;
    if (!link) return NULL;
    *link = plan->allocations;
    plan->allocations = link;
    return (char *)link + LINE - (uintptr_t)link % LINE;
}

void edgehar_plan_free(edgehar_plan_t *plan)
{
    while (plan->allocations) {
        void **link = plan->allocations;
        plan->allocations = *link;
        free(link);
    }
}

static int plan_tensors(edgehar_plan_t *plan, int32_t offset)
{
    const edgehar_model_t *model = plan->model;
    plan->tensors = allocate(plan, model->shape.tensors, sizeof *plan->tensors);
    if (!plan->tensors) return 0;
    /* A copy moves whole chunks, and must not reach the next row, which an earlier copy may have written. */
    for (const edgehar_node_t *node = model->nodes; node != model->nodes + model->shape.nodes; node++) {
        const size_t end = node->column + round_up(model->tensors[node->input].width, EDGEHAR_CHUNK);
        edgehar_rows_t *output = &plan->tensors[node->output];
        if (node->op == EDGEHAR_COPY && end > output->stride) output->stride = end;
    }
    for (uint32_t i = 0; i < model->shape.tensors; i++) {
        edgehar_rows_t *t = &plan->tensors[i];
        t->width = model->tensors[i].width;
        t->stride = round_up(t->stride > t->width ? t->stride : t->width, EDGEHAR_CHUNK);
        t->history = model->tensors[i].depth - 1u;
        t->zero = model->tensors[i].zero_point + offset;
        t->sparse = model->tensors[i].sparse;
        t->rows = allocate(plan, t->history + plan->block, t->stride);
        if (!t->rows) return 0;
        t->rows += t->history * t->stride;
    }
    return 1;
}

static int plan_spectrum(edgehar_plan_t *plan, edgehar_spectrum_t *spectrum, const edgehar_branch_t *branch,
                         size_t lanes)
{
    const size_t length = branch->length, pairs = (length + 1) / 2, used = branch->bins * plan->pitch;
    const size_t vectors = (used + lanes - 1) / lanes;
    int16_t *taps = allocate(plan, (uint64_t)vectors * pairs, 4 * lanes * sizeof *taps);
    int32_t *picks = allocate(plan, vectors, lanes * sizeof *picks);
    size_t *channels = allocate(plan, vectors, sizeof *channels);

    if (!taps || !picks || !channels) return 0;
    for (size_t i = 0; i < used; i++) {
        const size_t vector = i / lanes, lane = i % lanes, channel = i % plan->pitch;
        const int16_t *source = plan->model->taps + branch->taps + i / plan->pitch * 2 * length;
        channels[vector] = channel / lanes * lanes;
        picks[i] = (int32_t)(channel % lanes);
        for (size_t n = 0; n < 2 * length; n++) {
            const size_t part = n / length,
                         at = n % length + length % 2; /* an odd length starts with a zero */
            taps[(((vector * pairs + at / 2) * 2 + part) * lanes + lane) * 2 + at % 2] = source[n];
        }
    }
    *spectrum = (edgehar_spectrum_t){taps, picks, channels, vectors, pairs};
    return 1;
}

static int plan_front(edgehar_plan_t *plan, const float *gains, size_t lanes)
{
    const edgehar_shape_t *shape = &plan->model->shape;
    const size_t channels = shape->channels, rows = shape->span + plan->block * shape->step;
    size_t widest = 0;

    plan->pitch = channels <= lanes ? channels : round_up(channels, lanes);
    plan->spectra = allocate(plan, shape->branches, sizeof *plan->spectra);
    if (!plan->spectra) return 0;
    for (uint32_t i = 0; i < shape->branches; i += 1u + plan->model->branches[i].sharing) {
        const edgehar_branch_t *branch = &plan->model->branches[i];
        if (branch->kind == EDGEHAR_RAW) continue;
        if (!plan_spectrum(plan, &plan->spectra[i], branch, lanes)) return 0;
        if (plan->spectra[i].vectors * lanes > widest) widest = plan->spectra[i].vectors * lanes;
    }
    plan->gains = allocate(plan, channels + lanes, sizeof *plan->gains);
    plan->staged = allocate(plan, rows * channels, sizeof *plan->staged);
    plan->counts = allocate(plan, rows * channels, sizeof *plan->counts);
    plan->pairs = allocate(plan, rows * channels, sizeof *plan->pairs);
    plan->spectrum = allocate(plan, 3 * (uint64_t)plan->block * widest, sizeof *plan->spectrum);
    plan->features = allocate(plan, plan->block, 2 * widest);
    for (size_t i = 0; plan->gains && i < channels + lanes; i++) plan->gains[i] = gains[i % channels];
    return plan->gains && plan->staged && plan->counts && plan->pairs && plan->spectrum && plan->features;
}

/* Kernels add up cells, not values, so the offset's share comes off the bias. It may wrap on the way. */
static void take_off(int32_t *scaling, size_t output, size_t lanes, int32_t share)
{
    uint32_t *bias = (uint32_t *)&scaling[output / lanes * 3 * lanes + output % lanes];
    *bias -= (uint32_t)share;
}

static size_t plan_panels(edgehar_panel_t *panels, const edgehar_op_t *op, const edgehar_kernels_t *kernels)
{
    const size_t width = op->output->width, lanes = kernels->lanes;
    const size_t outputs = width / op->node->groups, inputs = op->input->width / op->node->groups;
    size_t count = 0;

    for (size_t first = 0; first < width; first += lanes) {
        const size_t last = (first + lanes < width ? first + lanes : width) - 1;
        const size_t column = first / outputs * inputs;
        const size_t quads = ((last / outputs + 1) * inputs - column + 3) / 4;
        edgehar_panel_t *open = count ? &panels[count - 1] : NULL;
        if (open && open->column == column && open->quads == quads && open->tiles < kernels->tiles)
            open->tiles++;
        else panels[count++] = (edgehar_panel_t){NULL, 1, column, quads};
    }
    return count;
}

static int plan_convolution(edgehar_plan_t *plan, edgehar_op_t *op, int32_t *scaling,
                            const edgehar_kernels_t *kernels)
{
    const size_t width = op->output->width, lanes = kernels->lanes, taps = op->node->taps;
    const size_t outputs = width / op->node->groups, inputs = op->input->width / op->node->groups;
    const size_t quads = (taps * inputs + 3) / 4, blocks = (outputs + 3) / 4;
    edgehar_panel_t *panels = allocate(plan, width / lanes + 1, sizeof *panels);
    size_t output = 0;

    if (!panels) return 0;
    op->panels = panels;
    op->panel_count = plan_panels(panels, op, kernels);
    for (edgehar_panel_t *panel = panels; panel != panels + op->panel_count; panel++) {
        const size_t across = panel->tiles * lanes;
        int8_t *packed = allocate(plan, (uint64_t)taps * panel->quads, 4 * across);
        if (!packed) return 0;
        panel->weights = packed;
        for (size_t lane = 0; lane < across && output < width; lane++, output++) {
            const size_t group = output / outputs, member = output % outputs;
            const int8_t *source = plan->model->weights + op->node->weights +
                                   16 * quads * (group * blocks + member / 4) + member % 4 * 4;
            for (size_t i = 0; i < taps * inputs; i++) {
                const size_t column = group * inputs + i % inputs - panel->column;
                const int8_t weight = source[i / 4 * 16 + i % 4];
                packed[((i / inputs * panel->quads + column / 4) * across + lane) * 4 + column % 4] = weight;
                take_off(scaling, output, lanes, kernels->offset * weight);
            }
        }
    }
    return 1;
}

static int plan_over_time(edgehar_plan_t *plan, edgehar_op_t *op, int32_t *scaling,
                          const edgehar_kernels_t *kernels)
{
    const size_t width = op->output->width, lanes = kernels->lanes, taps = op->node->taps;
    int32_t *packed = NULL;

    if (op->node->op == EDGEHAR_MEAN) {
        for (size_t i = 0; i < width; i++) take_off(scaling, i, lanes, kernels->offset * (int32_t)taps);
        return 1;
    }
    op->weights = packed = allocate(plan, (uint64_t)taps * round_up(width, lanes), sizeof *packed);
    for (size_t i = 0; packed && i < taps * width; i++) {
        const size_t channel = i % width;
        const int8_t weight = plan->model->weights[op->node->weights + i];
        packed[(channel / lanes * taps + i / width) * lanes + channel % lanes] = (uint16_t)weight;
        take_off(scaling, channel, lanes, kernels->offset * weight);
    }
    return packed != NULL;
}

static double factor_of(const edgehar_model_t *model, size_t rescale)
{
    return model->rescales[rescale].multiplier / (double)(INT64_C(1) << (31 - model->shifts[rescale]));
}

static edgehar_estimate_t estimate_sum(const edgehar_model_t *model, const edgehar_op_t *op, int32_t offset)
{
    const double one = 1 << EDGEHAR_ESTIMATE_BITS, factor = factor_of(model, op->node->rescales);
    const double first = factor * one * EDGEHAR_ADD_ONE / 2;
    const double second = factor * one * EDGEHAR_ADD_ONE * factor_of(model, op->node->rescales + 1);
    const double bias = factor * one * model->rescales[op->node->rescales].bias;
    const edgehar_estimate_t always_in_doubt = {0, 0, 0, 1};

    if (128 * first + 255 * second + (bias < 0 ? -bias : bias) > 1700 * one) return always_in_doubt;
    /* Rounding the coefficients moves the estimate by up to 128 / 2, 255 / 2 and 1. The exact way rounds the
     * second term, which is worth up to one factor, and the product, which is worth no more. */
    const int32_t error = 194 + (int32_t)(2 * factor * one);
    const int32_t a = (int32_t)(first + 0.5), b = (int32_t)(second + 0.5);
    const int64_t constant = (int64_t)(bias + (op->output->zero + 0.5) * one) + error - (int64_t)a * offset -
                             (int64_t)b * op->other->zero;
    return (edgehar_estimate_t){a, b, (int32_t)(uint32_t)constant, 2 * error};
}

static int plan_op(edgehar_plan_t *plan, edgehar_op_t *op, const edgehar_node_t *node,
                   const edgehar_kernels_t *kernels)
{
    op->node = node;
    op->output = &plan->tensors[node->output];
    op->input = &plan->tensors[node->input];
    op->other = &plan->tensors[node->other];
    if (node->op >= EDGEHAR_COPY) return 1;

    /* One tile serves all channels of a sum or a product. */
    const size_t lanes = kernels->lanes, width = node->op >= EDGEHAR_ADD ? lanes : op->output->width;
    const size_t padded = round_up(width, lanes);
    int32_t *scaling = allocate(plan, 3 * padded, sizeof *scaling);
    if (!scaling) return 0;
    op->scaling = scaling;
    op->rounding =
        node->relu || op->output->zero == kernels->offset - 128 ? EDGEHAR_POSITIVE : EDGEHAR_SIGNED;
    for (size_t i = 0; i < padded; i++) {
        const size_t source = node->rescales + (node->op <= EDGEHAR_DEPTHWISE && i < width ? i : 0);
        int32_t *lane = scaling + i / lanes * 3 * lanes + i % lanes;
        lane[0] = i < width ? plan->model->rescales[source].bias : 0;
        lane[lanes] = plan->model->rescales[source].multiplier;
        lane[2 * lanes] = i < width ? plan->model->shifts[source] : -31;
        if (lane[2 * lanes] == 0) op->rounding = EDGEHAR_ANY_SHIFT;
        if (node->op == EDGEHAR_ADD) take_off(scaling, i, lanes, kernels->offset * (EDGEHAR_ADD_ONE / 2));
    }
    if (node->op == EDGEHAR_ADD) op->estimate = estimate_sum(plan->model, op, kernels->offset);
    if (node->op == EDGEHAR_CONV) return plan_convolution(plan, op, scaling, kernels);
    return node->op >= EDGEHAR_ADD || plan_over_time(plan, op, scaling, kernels);
}

int edgehar_plan_make(edgehar_plan_t *plan, const edgehar_model_t *model, const float *gains,
                      const edgehar_kernels_t *kernels)
{
    const int32_t fitting = (int32_t)(BLOCK_VALUES / (model->shape.step * model->shape.channels));
    memset(plan, 0, sizeof *plan);
    plan->model = model;
    plan->block = (size_t)edgehar_clamp(fitting, 1, BLOCK);
    plan->ops = allocate(plan, model->shape.nodes, sizeof *plan->ops);
    if (!plan->ops || !plan_tensors(plan, kernels->offset) || !plan_front(plan, gains, kernels->lanes))
        return 0;
    for (uint32_t i = 0; i < model->shape.nodes; i++) {
        if (!plan_op(plan, &plan->ops[i], &model->nodes[i], kernels)) return 0;
    }
    return 1;
}
