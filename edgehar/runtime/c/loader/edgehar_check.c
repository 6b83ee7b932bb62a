/* Nothing in a model's tables is trusted. Once they pass here, no kernel can leave its memory or overflow. */
#include "edgehar_check.h"

#define REQUIRE EDGEHAR_REQUIRE
#define MOST_CHANNELS 1024u
#define MOST_SPAN 8192u
#define MOST_TENSORS 4096u
#define MOST_VOTERS 2000u
#define MOST_MEMORY (UINT32_C(1) << 28)
#define MOST_SUM (INT32_MAX - 1023)

/* A table whose entries are used in order, each by one branch or node. So the time that the checks take, and
 * a frame, grows no faster than the file. */
typedef struct {
    uint32_t next, end;
} table_t;

typedef struct {
    table_t taps, weights, rescales;
} unused_t;

static int take(table_t *table, uint32_t first, uint64_t count)
{
    if (first < table->next || first > table->end || count > table->end - first) return 0;
    table->next = first + (uint32_t)count;
    return 1;
}

static uint32_t in_fours(uint32_t count)
{
    return (count + 3) / 4;
}

/* Whether 0 <= value < limit. By the bits, so that NaN fails under -ffast-math too. */
EDGEHAR_INLINE int below(float value, float limit)
{
    union {
        float value;
        uint32_t bits;
    } given, most;
    given.value = value, most.value = limit;
    return given.bits < most.bits;
}

const char *edgehar_check_shape(const edgehar_shape_t *s)
{
    REQUIRE(s->channels >= 1 && s->channels <= MOST_CHANNELS, "it must have 1 to 1024 channels");
    REQUIRE(s->step >= 1 && s->step < s->span && s->span <= MOST_SPAN,
            "its step and its segments must be 1 to 8191 samples");
    REQUIRE(s->window >= 1 && s->window <= UINT32_C(1) << 24, "its window must be 1 to 2^24 samples");
    REQUIRE(s->hop >= 1 && s->hop % s->step == 0, "its hop is not a multiple of its step");
    REQUIRE(s->tensors <= MOST_TENSORS && s->nodes <= 4 * MOST_TENSORS, "it has over 4096 tensors");
    REQUIRE(s->branches >= 1 && s->branches <= s->tensors, "the number of its branches is out of range");
    REQUIRE(s->logits < s->tensors && s->embedding < s->tensors, "a result is not one of its tensors");
    REQUIRE(s->is_int8 <= 1, "it is neither int8 nor float");
    REQUIRE(below(s->rate_hz, 1e30f) && s->rate_hz > 0, "its rate is not a positive number");
    REQUIRE(below(s->logits_scale, 1e30f) && below(s->embedding_scale, 1e30f),
            "a result's scale is out of range");
    REQUIRE(s->classes <= INT16_MAX && s->points >= 1 && s->points <= EDGEHAR_MOST_POINTS &&
                (!s->profiles || s->profiles == 2 * s->channels * s->classes),
            "its classes' profiles do not fit it");
    REQUIRE(s->background >= -1 && s->background < (int32_t)s->classes,
            "its background is none of its classes");
    REQUIRE(s->keep >= 0 && s->keep < 32768 && s->clip >= 0 && s->clip <= 16384 && s->hold >= 0 &&
                s->hold <= s->clip && below(s->sharpness, 1),
            "its smoothing is out of range");
    REQUIRE(!EDGEHAR_VOTES(s) ||
                (s->members <= MOST_VOTERS && s->classes <= MOST_VOTERS && s->patience >= 1 &&
                 s->patience < s->window && s->window <= UINT16_MAX && below(s->vote_scale, 1)),
            "its vote is out of range");
    return NULL;
}

static const char *check_memory(const edgehar_model_t *model)
{
    const edgehar_shape_t *s = &model->shape;
    const uint32_t channels = s->channels, cell = EDGEHAR_IS_INT8(s) ? 1 : 4;
    const uint32_t starts[] = {0,           s->order_at,  s->scores_at,   s->levels_at,  s->pulses_at,
                               s->votes_at, s->points_at, s->heads_at,    s->samples_at, s->frames_at,
                               s->sums_at,  s->inputs_at, s->memory_bytes};
    const uint32_t sizes[] = {4 * channels,
                              2 * channels,
                              4 * s->classes,
                              2 * s->classes,
                              EDGEHAR_VOTES(s) ? (uint32_t)sizeof(edgehar_pulse_t) * channels : 0,
                              EDGEHAR_VOTES(s) ? 12 * s->classes + s->members : 0,
                              2 * EDGEHAR_MOST_POINTS * channels,
                              2 * s->tensors,
                              channels * s->span * (EDGEHAR_IS_INT8(s) ? 2 : 4),
                              0,
                              4 * (EDGEHAR_IS_INT8(s) ? 5 : 3) * channels,
                              0};

    REQUIRE(s->memory_bytes <= MOST_MEMORY, "it needs over 256 MiB for a stream");
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        REQUIRE(starts[i + 1] % 4 == 0 && starts[i] <= starts[i + 1] && sizes[i] <= starts[i + 1] - starts[i],
                "its memory is laid out wrongly");
    }
    for (const edgehar_tensor_t *t = model->tensors; t != model->tensors + s->tensors; t++) {
        const uint32_t cells = (uint32_t)t->width * t->depth;
        REQUIRE(cells && t->at % 4 == 0 && t->at >= s->frames_at && t->at <= s->sums_at &&
                    cells <= (s->sums_at - t->at) / cell,
                "a tensor lies outside its memory");
        REQUIRE(t->zero_point >= -128 && t->zero_point <= 127, "a zero point is outside int8");
        REQUIRE(t->sparse == 0 || (t->sparse == 1 && t->depth == 1), "a sparse tensor has a history");
    }
    REQUIRE(model->tensors[s->logits].width == s->classes * (EDGEHAR_VOTES(s) ? s->members : 1u) &&
                model->tensors[s->logits].sparse &&
                model->tensors[s->embedding].width == s->embedding_width &&
                model->tensors[s->embedding].sparse,
            "a result does not match its tensor");
    return NULL;
}

static const char *check_taps(const edgehar_model_t *model, unused_t *unused, const edgehar_branch_t *b)
{
    const uint32_t count = UINT32_C(2) * b->bins * b->length;
    REQUIRE(take(&unused->taps, b->taps, count), "a branch's taps lie outside their table");
    for (const int16_t *tap = model->taps + b->taps, *end = tap + count; tap != end;) {
        int32_t total = 0;
        for (uint32_t i = 0; i < b->length; i++, tap++) total += *tap < 0 ? -(int32_t)*tap : *tap;
        REQUIRE(total <= EDGEHAR_LIMIT, "a branch's taps could overflow");
    }
    return NULL;
}

static const char *check_branches(const edgehar_model_t *model, unused_t *unused)
{
    const edgehar_shape_t *s = &model->shape;
    const edgehar_branch_t *first = NULL;

    for (uint32_t i = 0; i < s->branches; i++) {
        const edgehar_branch_t *b = &model->branches[i];
        const uint32_t rows = b->kind == EDGEHAR_RAW     ? b->length
                              : b->kind == EDGEHAR_PHASE ? UINT32_C(2) * b->bins
                                                         : b->bins;
        REQUIRE(b->kind <= EDGEHAR_PHASE, "a branch is of an unknown kind");
        REQUIRE(b->length >= 1 && b->length <= s->span && b->bins >= 1 &&
                    (b->kind != EDGEHAR_RAW || b->bins == 1),
                "a branch's length or bins are out of range");
        REQUIRE(b->output < s->tensors && model->tensors[b->output].width == rows * s->channels &&
                    !model->tensors[b->output].sparse,
                "a branch does not match its tensor");
        /* With the largest zero point and the rounding, the product still fits int32. */
        REQUIRE(b->multiplier <= 32768, "a branch's multiplier could overflow");
        REQUIRE(i + b->sharing < s->branches, "a spectrum is shared with a branch past the last");
        if (!first || b > first + first->sharing) {
            const char *reason = b->kind == EDGEHAR_RAW ? NULL : check_taps(model, unused, b);
            if (reason) return reason;
            first = b;
        }
        REQUIRE(b->length == first->length && b->bins <= first->bins &&
                    (b->kind != EDGEHAR_RAW || !first->sharing),
                "branches share a spectrum that does not suit them");
    }
    return NULL;
}

/* Whether the sum for one output of a node fits int32 with its bias, whatever the inputs. */
static int sum_fits(const edgehar_model_t *model, const edgehar_node_t *n, uint32_t quads, uint32_t output)
{
    const uint32_t width = model->tensors[n->output].width, outputs = width / n->groups;
    const uint32_t member = output % outputs, block = output / outputs * in_fours(outputs) + member / 4;
    const int32_t bias = model->rescales[n->rescales + output].bias;
    int32_t room = bias < 0 ? MOST_SUM + bias : MOST_SUM - bias;

    if (n->op == EDGEHAR_MEAN) return room >= 128 * (int32_t)n->taps;
    if (n->op == EDGEHAR_ADD) return room >= 256 * EDGEHAR_ADD_ONE;
    if (n->op == EDGEHAR_MULTIPLY) return room >= INT32_C(255) * 255;
    for (uint32_t i = 0; room >= 0 && i < (n->op == EDGEHAR_CONV ? 4 * quads : n->taps); i++) {
        const uint32_t at = n->op == EDGEHAR_CONV ? 16 * (block * quads + i / 4) + member % 4 * 4 + i % 4
                                                  : i * width + output;
        const int32_t weight = model->weights[n->weights + at];
        room -= 128 * (weight < 0 ? -weight : weight);
    }
    return room >= 0;
}

static const char *check_int8_node(const edgehar_model_t *model, unused_t *unused, const edgehar_node_t *n)
{
    const edgehar_shape_t *s = &model->shape;
    const uint32_t width = model->tensors[n->output].width, sums = n->op <= EDGEHAR_DEPTHWISE ? width : 1;
    const uint32_t quads = in_fours((uint32_t)n->taps * model->tensors[n->input].width / n->groups);
    uint64_t weights = n->taps * width;

    if (n->op == EDGEHAR_CONV) {
        weights = (uint64_t)quads * (16 * in_fours(width / n->groups) * n->groups);
        REQUIRE(quads <= (s->memory_bytes - s->inputs_at) / 8, "a node's inputs do not fit its scratch");
    }
    REQUIRE(s->sums_at + 4 * (width + 3) <= s->inputs_at, "a node's sums do not fit its scratch");
    REQUIRE(n->op > EDGEHAR_DEPTHWISE ? !n->weights
                                      : n->weights % 4 == 0 && take(&unused->weights, n->weights, weights),
            "a node's weights lie outside their table");
    REQUIRE(take(&unused->rescales, n->rescales, sums + (n->op == EDGEHAR_ADD)),
            "a node's rescales lie outside their table");
    if (n->op == EDGEHAR_ADD) {
        REQUIRE(model->shifts[n->rescales + 1] || model->rescales[n->rescales + 1].multiplier == INT32_C(1)
                                                                                                     << 30,
                "a sum's second term has a factor above a half");
    }
    for (uint32_t i = 0; i < sums; i++) REQUIRE(sum_fits(model, n, quads, i), "a sum could overflow int32");
    return NULL;
}

static const char *check_node(const edgehar_model_t *model, unused_t *unused, const edgehar_node_t *n)
{
    const uint32_t tensors = model->shape.tensors;
    REQUIRE(n->op <= EDGEHAR_GATHER && n->relu <= 1, "a node is of an unknown kind");
    REQUIRE(n->output < tensors && n->input < n->output && n->other < n->output,
            "a node reads a tensor that comes after it");

    const edgehar_tensor_t *out = &model->tensors[n->output], *in = &model->tensors[n->input];
    REQUIRE(n->taps && n->dilation && (n->taps - UINT32_C(1)) * n->dilation < in->depth,
            "a node looks back further than its input's history");
    REQUIRE(out->sparse || !in->sparse, "a node needs every frame of a sparse tensor");
    REQUIRE(n->groups && in->width % n->groups == 0 && out->width % n->groups == 0,
            "a node's groups do not divide its channels");
    if (n->op == EDGEHAR_COPY) {
        REQUIRE((uint32_t)n->column + in->width <= out->width, "a node writes past its output");
        return NULL;
    }
    if (n->op == EDGEHAR_GATHER) {
        REQUIRE(!n->column && n->taps == 1 && take(&unused->taps, n->weights, out->width),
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
    if (EDGEHAR_IS_INT8(&model->shape)) return check_int8_node(model, unused, n);

    const uint32_t inputs = (uint32_t)n->taps * in->width / n->groups;
    REQUIRE(n->op > EDGEHAR_DEPTHWISE ||
                take(&unused->weights, n->weights, (uint64_t)(inputs + 1) * out->width),
            "a node's weights lie outside their table");
    return NULL;
}

static const char *check_constants(const edgehar_model_t *model, const edgehar_lengths_t *has)
{
    const edgehar_shape_t *s = &model->shape;

    /* TFLite leaves -128 out too. It lets kernels add two products in int16. */
    for (uint32_t i = 0; i < has->weights; i++) REQUIRE(model->weights[i] != -128, "a weight is -128");
    for (uint32_t i = 0; i < has->rescales; i++) {
        REQUIRE(model->rescales[i].multiplier >= INT32_C(1) << 30, "a multiplier is out of range");
        REQUIRE(model->shifts[i] >= -31 && model->shifts[i] <= 0, "a shift is out of range");
    }
    for (uint32_t i = 0; !EDGEHAR_IS_INT8(s) && i < has->reals; i++)
        REQUIRE(edgehar_finite(model->reals[i]), "a weight is not finite");
    for (uint32_t i = 0; i < s->channels; i++) {
        REQUIRE(edgehar_finite(model->gains[i]) && model->gains[i] > 0, "a gain is not a positive number");
        REQUIRE(!EDGEHAR_VOTES(s) || model->voters[i].member < s->members, "a channel belongs to no member");
    }
    return NULL;
}

const char *edgehar_check_tables(const edgehar_model_t *model, const edgehar_lengths_t *lengths)
{
    const edgehar_shape_t *s = &model->shape;
    unused_t unused = {{0, lengths->taps},
                       {0, EDGEHAR_IS_INT8(s) ? lengths->weights : lengths->reals},
                       {0, lengths->rescales}};
    const char *reason = check_constants(model, lengths);

    if (!reason) reason = check_memory(model);
    if (!reason) reason = check_branches(model, &unused);
    for (uint32_t i = 0; i < s->nodes && !reason; i++) reason = check_node(model, &unused, &model->nodes[i]);
    return reason;
}

#if EDGEHAR_WITH_COUNT
/* The limits are those of edgehar/runtime/counting/settings.py. */
const char *edgehar_check_counting(const edgehar_model_t *model, uint32_t bytes)
{
    const edgehar_shape_t *s = &model->shape;
    const uint16_t *table = model->counting, *rhythm = table + EDGEHAR_COUNT_RHYTHMS;

    REQUIRE(bytes == 2 * (EDGEHAR_COUNT_RHYTHMS + 2 * s->classes) && table[EDGEHAR_COUNT_SPAN] >= 1 &&
                table[EDGEHAR_COUNT_SPAN] <= 16384 && s->memory_bytes >= EDGEHAR_COUNTER_BYTES,
            "its counter does not fit it");
    for (int i = 0; i < 3; i++) {
        REQUIRE(table[EDGEHAR_COUNT_CHANNELS + i] < s->channels, "its counter reads past its channels");
    }
    for (uint32_t i = 0; i < s->classes; i++, rhythm += 2) {
        const uint32_t shortest = !rhythm[0] ? 0 : rhythm[0] == EDGEHAR_COUNT_STEPS ? 32 : 64;
        REQUIRE(rhythm[0] <= EDGEHAR_COUNT_STEPS && rhythm[1] >= shortest && rhythm[1] <= 768,
                "a class's rhythm is out of range");
    }
    return NULL;
}
#endif
