/* Nothing in a model's tables is trusted. Once they pass here, no kernel can leave its memory or overflow. */
#include "../edgehar_core.h"
#include "host.h"

#define MOST_CHANNELS 1024u
#define MOST_SPAN 8192u
#define MOST_TENSORS 4096u
#define MOST_VOTERS 2000u
#define MOST_MEMORY (UINT32_C(1) << 28)
#define MOST_SUM (INT64_C(2147483648) - 1024)

#define REQUIRE(condition, fault)       \
    do {                                \
        if (!(condition)) return fault; \
    } while (0)

typedef struct {
    uint32_t version, taps, weights, rescales, reals;
    edgehar_shape_t shape;
} header_t;

static uint64_t in_fours(uint64_t count)
{
    return (count + 3) / 4;
}

static const char *check_shape(const edgehar_shape_t *s)
{
    REQUIRE(s->channels >= 1 && s->channels <= MOST_CHANNELS, "it must have 1 to 1024 channels");
    REQUIRE(s->step >= 1 && s->step < s->span && s->span <= MOST_SPAN,
            "its step and its segments must be 1 to 8191 samples");
    REQUIRE(s->window >= 1 && s->window <= UINT32_C(1) << 24, "its window must be 1 to 2^24 samples");
    REQUIRE(s->hop >= 1, "its hop is 0");
    REQUIRE(s->tensors <= MOST_TENSORS && s->nodes <= 4 * MOST_TENSORS, "it has over 4096 tensors");
    REQUIRE(s->branches >= 1 && s->branches <= s->tensors, "the number of its branches is out of range");
    REQUIRE(s->logits < s->tensors && s->embedding < s->tensors, "a result is not one of its tensors");
    REQUIRE(s->is_int8 <= 1, "it is neither int8 nor float");
    REQUIRE(edgehar_finite(s->rate_hz) && s->rate_hz > 0, "its rate is not a positive number");
    REQUIRE(s->logits_scale > 0 && s->logits_scale < 1e30f && s->embedding_scale > 0 &&
                s->embedding_scale < 1e30f,
            "a result's scale is out of range");
    REQUIRE(s->classes <= INT16_MAX && s->points >= 1 && s->points <= EDGEHAR_MOST_POINTS &&
                (!s->profiles || s->profiles == 2 * s->channels * s->classes),
            "its classes' profiles do not fit it");
    REQUIRE(s->keep >= 0 && s->keep < 32768 && s->clip >= 0 && s->clip <= 16384 && s->hold >= 0 &&
                s->hold <= s->clip && s->sharpness >= 0 && s->sharpness < 1,
            "its smoothing is out of range");
    REQUIRE(!s->members || (s->members <= MOST_VOTERS && s->classes <= MOST_VOTERS && s->patience >= 1 &&
                            s->patience < s->window && s->window <= UINT16_MAX && s->vote_scale > 0 &&
                            s->vote_scale < 1),
            "its vote is out of range");
    return NULL;
}

static const char *check_memory(const edgehar_model_t *model)
{
    const edgehar_shape_t *s = &model->shape;
    const uint64_t channels = s->channels, results = 2 * channels;
    const uint32_t starts[] = {0,           s->order_at,  s->scores_at,   s->levels_at,  s->pulses_at,
                               s->votes_at, s->points_at, s->heads_at,    s->samples_at, s->frames_at,
                               s->sums_at,  s->inputs_at, s->memory_bytes};
    const uint64_t sizes[] = {4 * channels,
                              2 * channels,
                              4 * (uint64_t)s->classes,
                              2 * (uint64_t)s->classes,
                              s->members ? sizeof(edgehar_pulse_t) * channels : 0,
                              s->members ? 12 * (uint64_t)s->classes + s->members : 0,
                              2 * EDGEHAR_MOST_POINTS * channels,
                              2 * s->tensors,
                              channels * s->span * (s->is_int8 ? 2 : 4),
                              0,
                              4 * (3 * channels + (s->is_int8 ? results : 0)),
                              0};

    REQUIRE(s->memory_bytes <= MOST_MEMORY, "it needs over 256 MiB for a stream");
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        REQUIRE(starts[i + 1] % 4 == 0 && starts[i] + sizes[i] <= starts[i + 1],
                "its memory is laid out wrongly");
    }
    uint64_t cells = 0;
    for (const edgehar_tensor_t *t = model->tensors; t != model->tensors + s->tensors; t++) {
        const uint64_t bytes = (uint64_t)t->width * t->depth * (s->is_int8 ? 1 : 4);
        REQUIRE(bytes && t->at % 4 == 0 && t->at >= s->frames_at && t->at + bytes <= s->sums_at,
                "a tensor lies outside its memory");
        REQUIRE(t->zero_point >= -128 && t->zero_point <= 127, "a zero point is outside int8");
        REQUIRE(t->sparse == 0 || (t->sparse == 1 && t->depth == 1), "a sparse tensor has a history");
        cells += (t->width + UINT64_C(32)) * (t->depth + 64u); /* as vector kernels keep it */
    }
    REQUIRE(cells <= MOST_MEMORY, "it needs over 256 MiB for a stream");
    REQUIRE(model->tensors[s->logits].width == s->classes * (s->members ? s->members : 1u) &&
                model->tensors[s->logits].sparse &&
                model->tensors[s->embedding].width == s->embedding_width &&
                model->tensors[s->embedding].sparse,
            "a result does not match its tensor");
    return NULL;
}

static const char *check_taps(const edgehar_model_t *model, const header_t *has, const edgehar_branch_t *b)
{
    REQUIRE(b->taps + UINT64_C(2) * b->bins * b->length <= has->taps,
            "a branch's taps lie outside their table");
    REQUIRE((uint64_t)b->bins * b->length * model->shape.channels <= MOST_MEMORY / 16 &&
                b->bins * model->shape.channels <= UINT16_MAX,
            "a spectrum is too large");
    for (const int16_t *tap = model->taps + b->taps, *end = tap + 2u * b->bins * b->length; tap != end;) {
        int32_t total = 0;
        for (uint32_t i = 0; i < b->length; i++, tap++) total += *tap < 0 ? -*tap : *tap;
        REQUIRE(total <= EDGEHAR_LIMIT, "a branch's taps could overflow");
    }
    return NULL;
}

static const char *check_branches(const edgehar_model_t *model, const header_t *has)
{
    const edgehar_shape_t *s = &model->shape;
    const edgehar_branch_t *first = NULL;

    for (uint32_t i = 0; i < s->branches; i++) {
        const edgehar_branch_t *b = &model->branches[i];
        const uint32_t widths[] = {b->length * s->channels, b->bins * s->channels, 2 * b->bins * s->channels};
        REQUIRE(b->kind <= EDGEHAR_PHASE, "a branch is of an unknown kind");
        REQUIRE(b->length >= 1 && b->length <= s->span && b->bins >= 1 &&
                    (b->kind != EDGEHAR_RAW || b->bins == 1),
                "a branch's length or bins are out of range");
        REQUIRE(b->output < s->tensors && model->tensors[b->output].width == widths[b->kind] &&
                    !model->tensors[b->output].sparse,
                "a branch does not match its tensor");
        /* With the largest zero point and the rounding, the product still fits int32. */
        REQUIRE(b->multiplier <= 32768, "a branch's multiplier could overflow");
        REQUIRE(i + b->sharing < s->branches, "a spectrum is shared with a branch past the last");
        if (!first || b > first + first->sharing) {
            const char *fault = b->kind == EDGEHAR_RAW ? NULL : check_taps(model, has, b);
            REQUIRE(!fault, fault);
            first = b;
        }
        REQUIRE(b->length == first->length && b->bins <= first->bins &&
                    (b->kind != EDGEHAR_RAW || !first->sharing),
                "branches share a spectrum that does not suit them");
    }
    return NULL;
}

/* The most that a node's sum for one output can be, either way, before its bias. */
static int64_t largest_sum(const edgehar_model_t *model, const edgehar_node_t *n, uint32_t output)
{
    const size_t width = model->tensors[n->output].width, outputs = width / n->groups;
    const size_t quads = (size_t)in_fours((uint64_t)n->taps * model->tensors[n->input].width / n->groups);
    const size_t block = output / outputs * (size_t)in_fours(outputs) + output % outputs / 4;
    int64_t total = 0;

    if (n->op == EDGEHAR_MEAN) return 128 * (int64_t)n->taps;
    if (n->op == EDGEHAR_ADD) return 256 * (int64_t)EDGEHAR_ADD_ONE;
    if (n->op == EDGEHAR_MULTIPLY) return 255 * 255;
    for (size_t i = 0; i < (n->op == EDGEHAR_CONV ? 4 * quads : n->taps); i++) {
        const size_t at = n->op == EDGEHAR_CONV
                              ? 16 * (block * quads + i / 4) + output % outputs % 4 * 4 + i % 4
                              : i * width + output;
        const int weight = model->weights[n->weights + at];
        total += 128 * (weight < 0 ? -weight : weight);
    }
    return total;
}

static const char *check_int8_node(const edgehar_model_t *model, const header_t *has, const edgehar_node_t *n)
{
    const edgehar_shape_t *s = &model->shape;
    const uint32_t width = model->tensors[n->output].width, sums = n->op <= EDGEHAR_DEPTHWISE ? width : 1;
    uint64_t weights = n->op == EDGEHAR_DEPTHWISE ? (uint64_t)n->taps * width : 0;

    if (n->op == EDGEHAR_CONV) {
        const uint64_t quads = in_fours((uint64_t)n->taps * model->tensors[n->input].width / n->groups);
        weights = 16 * quads * in_fours(width / n->groups) * n->groups;
        REQUIRE(s->inputs_at + 8 * quads <= s->memory_bytes, "a node's inputs do not fit its scratch");
    }
    REQUIRE(s->sums_at + 4 * (width + 3) <= s->inputs_at, "a node's sums do not fit its scratch");
    REQUIRE(n->weights % 4 == 0 && n->weights + weights <= has->weights,
            "a node's weights lie outside their table");
    REQUIRE((uint64_t)n->rescales + sums + (n->op == EDGEHAR_ADD) <= has->rescales,
            "a node's rescales lie outside their table");
    if (n->op == EDGEHAR_ADD) {
        const int shift = model->shifts[n->rescales + 1];
        REQUIRE(shift < 0 || (shift == 0 && model->rescales[n->rescales + 1].multiplier == INT32_C(1) << 30),
                "a sum's second term has a factor above a half");
    }
    for (uint32_t i = 0; i < sums; i++) {
        const int64_t bias = model->rescales[n->rescales + i].bias;
        REQUIRE((bias < 0 ? -bias : bias) + largest_sum(model, n, i) <= MOST_SUM,
                "a sum could overflow int32");
    }
    return NULL;
}

static const char *check_node(const edgehar_model_t *model, const header_t *has, const edgehar_node_t *n)
{
    const uint32_t tensors = model->shape.tensors;
    REQUIRE(n->op <= EDGEHAR_GATHER && n->relu <= 1, "a node is of an unknown kind");
    REQUIRE(n->output < tensors && n->input < n->output && n->other < n->output,
            "a node reads a tensor that comes after it");

    const edgehar_tensor_t *out = &model->tensors[n->output], *in = &model->tensors[n->input];
    REQUIRE(n->taps && n->dilation && (n->taps - 1u) * n->dilation < in->depth,
            "a node looks back further than its input's history");
    REQUIRE(out->sparse || !in->sparse, "a node needs every frame of a sparse tensor");
    REQUIRE(n->groups && in->width % n->groups == 0 && out->width % n->groups == 0,
            "a node's groups do not divide its channels");
    if (n->op == EDGEHAR_COPY) {
        REQUIRE(n->column + in->width <= out->width, "a node writes past its output");
        return NULL;
    }
    if (n->op == EDGEHAR_GATHER) {
        REQUIRE(!n->column && n->taps == 1 && (uint64_t)n->weights + out->width <= has->taps,
                "a node's columns lie outside their table");
        for (const int16_t *at = model->taps + n->weights, *end = at + out->width; at != end; at++)
            REQUIRE(*at >= 0 && *at < in->width, "a node reads past its input");
        return NULL;
    }
    REQUIRE(!n->column && (n->op == EDGEHAR_CONV || in->width == out->width) &&
                (n->op != EDGEHAR_DEPTHWISE || n->groups == in->width),
            "a node's input does not match its output");
    if (n->op >= EDGEHAR_ADD) {
        const edgehar_tensor_t *other = &model->tensors[n->other];
        REQUIRE(n->taps == 1 && other->width == in->width && (out->sparse || !other->sparse),
                "a node's inputs do not match");
    }
    if (model->shape.is_int8) return check_int8_node(model, has, n);
    REQUIRE(n->op > EDGEHAR_DEPTHWISE ||
                n->weights + ((uint64_t)n->taps * in->width / n->groups + 1) * out->width <= has->reals,
            "a node's weights lie outside their table");
    return NULL;
}

static const char *check_constants(const edgehar_model_t *model, const header_t *has)
{
    /* TFLite leaves -128 out too. It lets kernels add two products in int16. */
    REQUIRE(!memchr(model->weights, 0x80, has->weights), "a weight is -128");
    for (uint32_t i = 0; i < has->rescales; i++) {
        REQUIRE(model->rescales[i].multiplier >= INT32_C(1) << 30, "a multiplier is out of range");
        REQUIRE(model->shifts[i] >= -31 && model->shifts[i] <= 0, "a shift is out of range");
    }
    for (uint32_t i = 0; i < has->reals; i++)
        REQUIRE(edgehar_finite(model->reals[i]), "a weight is not finite");
    for (uint32_t i = 0; model->shape.members && i < model->shape.channels; i++)
        REQUIRE(model->voters[i].member < model->shape.members, "a channel belongs to no member");
    return NULL;
}

/* The next array of the tables. Past their end, the pointer is of no use and `used` tells. */
static const void *next(const void *tables, size_t bytes, uint64_t *used, uint64_t count, size_t size)
{
    const uint64_t at = *used;
    *used += 4 * in_fours(count * size);
    return (const char *)tables + (at <= bytes ? at : 0);
}

const char *edgehar_host_check(edgehar_model_t *model, const void *tables, size_t bytes)
{
    const header_t *has = tables;
    const edgehar_shape_t *s = &model->shape;
    uint64_t used = sizeof *has;
    const char *fault;

    REQUIRE(bytes >= sizeof *has, "its tables are cut short");
    REQUIRE(has->version == EDGEHAR_TABLES_VERSION,
            "its tables are of another version; install edgehar again");
    memset(model, 0, sizeof *model);
    model->shape = has->shape;
    if ((fault = check_shape(s)) != NULL) return fault;
    model->step = s->is_int8 ? edgehar_int8_step : edgehar_float_step;
    model->listen = s->members ? edgehar_listen : NULL;
    model->vote = s->members ? edgehar_vote : NULL;
    model->gains = next(tables, bytes, &used, s->channels, sizeof *model->gains);
    model->tensors = next(tables, bytes, &used, s->tensors, sizeof *model->tensors);
    model->branches = next(tables, bytes, &used, s->branches, sizeof *model->branches);
    model->nodes = next(tables, bytes, &used, s->nodes, sizeof *model->nodes);
    model->taps = next(tables, bytes, &used, has->taps, sizeof *model->taps);
    model->weights = next(tables, bytes, &used, has->weights, sizeof *model->weights);
    model->rescales = next(tables, bytes, &used, has->rescales, sizeof *model->rescales);
    model->shifts = next(tables, bytes, &used, has->rescales, sizeof *model->shifts);
    model->reals = next(tables, bytes, &used, has->reals, sizeof *model->reals);
    model->profiles = next(tables, bytes, &used, s->profiles, sizeof *model->profiles);
    model->voters = next(tables, bytes, &used, s->members ? s->channels : 0, sizeof *model->voters);
    REQUIRE(used == bytes, "its tables are not of the size that they state");

    fault = check_constants(model, has);
    if (!fault) fault = check_memory(model);
    if (!fault) fault = check_branches(model, has);
    for (uint32_t i = 0; i < s->nodes && !fault; i++) fault = check_node(model, has, &model->nodes[i]);
    return fault;
}
