/* The int8 kernels on vectors, written once and compiled for each instruction set. The file that includes
 * this one first defines:
 *
 *   TARGET, KERNEL        the attributes of a function, and of one that must be inlined
 *   LANES                 int32 lanes in a `vec`, and float lanes in an `fvec`
 *   TILES, ROWS           how many tiles by rows of sums its registers hold: up to 4 by 8
 *   CELL_OFFSET           what is added to a value to store it
 *   v_* and f_*           lane by lane, wrapping, as x86.h and neon.h have them
 *   ONE_ROUNDING          optionally 1, where small code matters more than the cheaper ways to rescale
 */
#ifndef ONE_ROUNDING
#define ONE_ROUNDING 0
#endif

#if defined(__clang__)
#define UNROLL _Pragma("unroll")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define UNROLL _Pragma("GCC unroll 8")
#else
#define UNROLL
#endif

KERNEL int8_t *new_rows(const edgehar_plan_t *plan, const edgehar_rows_t *tensor)
{
    return tensor->rows + (tensor->history ? plan->cursor * tensor->stride : 0);
}

#include "vector_front.h"

/* One node's work in one batch. Steps are in bytes. Kernels work on a copy, which no store can change. */
typedef struct {
    const int8_t *in; /* the oldest tap of the first row */
    int8_t *out;
    const int32_t *scaling;
    size_t rows, in_step, out_step, taps, tap_step;
    int32_t zero, lowest;
    edgehar_rounding_t rounding;
} job_t;

KERNEL void finish_rows(const vec *sums, const int rows, size_t tile, const job_t *job, int8_t *out,
                        const edgehar_rounding_t rounding)
{
    const int32_t *scaling = job->scaling + 3 * LANES * tile;
    const scaler_t scaler = v_scaler(v_load(scaling + LANES), v_load(scaling + 2 * LANES));
    UNROLL for (int r = 0; r < rows; r++)
    {
        const vec values = v_add(v_rescale(sums[r], scaler, rounding), v_set(job->zero));
        v_put(out + r * job->out_step + tile * LANES, values, v_set(job->lowest));
    }
}

/* From one tile of sums, in `rows` rows from `row` on, to cells. */
KERNEL void finish(const vec *sums, const int rows, size_t row, size_t tile, const job_t *job)
{
    int8_t *out = job->out + row * job->out_step;
    const edgehar_rounding_t rounding = ONE_ROUNDING ? EDGEHAR_ANY_SHIFT : job->rounding;
    if (rounding == EDGEHAR_POSITIVE) finish_rows(sums, rows, tile, job, out, EDGEHAR_POSITIVE);
    else if (rounding == EDGEHAR_SIGNED) finish_rows(sums, rows, tile, job, out, EDGEHAR_SIGNED);
    else finish_rows(sums, rows, tile, job, out, EDGEHAR_ANY_SHIFT);
}

/* Calls `work` for as many rows at once as it can. */
#define IN_BLOCKS_OF_ROWS(work)                                                 \
    do {                                                                        \
        size_t row = 0;                                                         \
        for (; row + ROWS <= job->rows; row += ROWS) work(ROWS);                \
        if (ROWS > 4 && row + 4 <= job->rows) work(ROWS > 4 ? 4 : 1), row += 4; \
        if (ROWS > 2 && row + 2 <= job->rows) work(2), row += 2;                \
        if (row < job->rows) work(1);                                           \
    } while (0)

KERNEL void convolve_block(const edgehar_panel_t *panel, const job_t *job, size_t tile, size_t row,
                           const int tiles, const int rows)
{
    const size_t step = job->in_step, columns = 4 * panel->quads;
    const int8_t *weights = panel->weights, *in = job->in + row * step + panel->column;
    vec sums[TILES][ROWS];

    UNROLL for (int t = 0; t < tiles; t++)
    {
        UNROLL for (int r = 0; r < rows; r++) sums[t][r] = v_load(job->scaling + 3 * LANES * (tile + t));
    }
    /* One loop over taps and columns: with two, compilers shuffle the sums from register to register. */
    const int8_t *end_of_tap = in + columns;
    size_t left = job->taps * panel->quads;
    do {
        if (in == end_of_tap) end_of_tap += job->tap_step, in = end_of_tap - columns;
        UNROLL for (int r = 0; r < rows; r++)
        {
            const vec cells = v_quad(in + r * step);
            UNROLL for (int t = 0; t < tiles; t++)
            {
                sums[t][r] = v_dot8(sums[t][r], cells, v_load(weights + 4 * LANES * t));
            }
        }
        in += 4, weights += 4 * LANES * tiles;
    } while (--left);
    UNROLL for (int t = 0; t < tiles; t++)
    {
        finish(sums[t], rows, row, tile + t, job);
    }
}

KERNEL void convolve_panel(const edgehar_panel_t *panel, const job_t *job, size_t tile, const int tiles)
{
#define WORK(rows) convolve_block(panel, job, tile, row, tiles, rows)
    IN_BLOCKS_OF_ROWS(WORK);
#undef WORK
}

static TARGET void convolve(const edgehar_op_t *op, const job_t *given)
{
    const job_t copy = *given, *job = &copy;
    size_t tile = 0;
    for (const edgehar_panel_t *panel = op->panels; panel != op->panels + op->panel_count; panel++) {
        if (panel->tiles == TILES) convolve_panel(panel, job, tile, TILES);
        else if (TILES > 3 && panel->tiles == 3) convolve_panel(panel, job, tile, TILES > 3 ? 3 : 1);
        else if (TILES > 2 && panel->tiles == 2) convolve_panel(panel, job, tile, 2);
        else convolve_panel(panel, job, tile, 1);
        tile += panel->tiles;
    }
}

KERNEL void over_time_block(const edgehar_op_t *op, const job_t *job, size_t tile, size_t row, const int rows,
                            const int weighted)
{
    const size_t step = job->in_step, taps = job->taps;
    const int8_t *in = job->in + row * step + tile * LANES;
    vec sums[ROWS];

    UNROLL for (int r = 0; r < rows; r++) sums[r] = v_load(job->scaling + 3 * LANES * tile);
    size_t tap = 0;
    do {
        const vec weights = weighted ? v_load(op->weights + (tile * taps + tap) * LANES) : v_set(1);
        UNROLL for (int r = 0; r < rows; r++)
        {
            const int8_t *cells = in + tap * job->tap_step + r * step;
            sums[r] = weighted ? v_weigh(sums[r], cells, weights) : v_add(sums[r], v_cells(cells));
        }
    } while (++tap < taps);
    finish(sums, rows, row, tile, job);
}

static TARGET void depthwise(const edgehar_op_t *op, const job_t *given)
{
    const job_t copy = *given, *job = &copy;
#define WORK(rows) over_time_block(op, job, tile, row, rows, 1)
    for (size_t tile = 0; tile * LANES < op->output->width; tile++) IN_BLOCKS_OF_ROWS(WORK);
#undef WORK
}

static TARGET void mean(const edgehar_op_t *op, const job_t *given)
{
    const job_t copy = *given, *job = &copy;
#define WORK(rows) over_time_block(op, job, tile, row, rows, 0)
    for (size_t tile = 0; tile * LANES < op->output->width; tile++) IN_BLOCKS_OF_ROWS(WORK);
#undef WORK
}

KERNEL vec rescale_exactly(vec sums, const job_t *job)
{
    const scaler_t scaler = v_scaler(v_load(job->scaling + LANES), v_load(job->scaling + 2 * LANES));
    return v_add(v_rescale(v_add(sums, v_load(job->scaling)), scaler, EDGEHAR_ANY_SHIFT), v_set(job->zero));
}

KERNEL vec add_exactly(const edgehar_model_t *model, const edgehar_op_t *op, const job_t *job, vec a, vec b)
{
    const size_t second = op->node->rescales + 1;
    const scaler_t scaler = v_scaler(v_set(model->rescales[second].multiplier), v_set(model->shifts[second]));
    const vec term = v_rescale(v_left(v_sub(b, v_set(op->other->zero)), 20), scaler, EDGEHAR_ANY_SHIFT);
    return rescale_exactly(v_add(v_left(a, 19), term), job);
}

KERNEL void combine_rows(const edgehar_model_t *model, const edgehar_op_t *op, const job_t *job,
                         const int8_t *other, size_t other_step, const int adds)
{
    const size_t width = op->output->width;
    const vec first = v_set(op->estimate.first), second = v_set(op->estimate.second);
    const vec constant = v_set(op->estimate.constant), doubt = v_set(op->estimate.doubt);
    const vec a_zero = v_set(op->input->zero), b_zero = v_set(op->other->zero);

    for (size_t row = 0; row < job->rows; row++) {
        const int8_t *a_row = job->in + row * job->in_step, *b_row = other + row * other_step;
        int8_t *out = job->out + row * job->out_step;
        for (size_t i = 0; i < width; i += LANES) {
            const vec a = v_cells(a_row + i), b = v_cells(b_row + i);
            const vec estimate = v_add(v_add(v_mul(a, first), constant), v_mul(b, second));
            vec values = v_right(estimate, EDGEHAR_ESTIMATE_BITS);
            if (!adds) {
                values = rescale_exactly(v_mul(v_sub(a, a_zero), v_sub(b, b_zero)), job);
            } else if (v_any_below(v_and(estimate, v_set((1 << EDGEHAR_ESTIMATE_BITS) - 1)), doubt)) {
                values = add_exactly(model, op, job, a, b);
            }
            v_put(out + i, values, v_set(job->lowest));
        }
    }
}

static TARGET void combine(const edgehar_plan_t *plan, const edgehar_op_t *op, const job_t *given,
                           const int8_t *other, size_t step)
{
    const job_t copy = *given, *job = &copy;
    if (op->node->op == EDGEHAR_ADD) combine_rows(plan->model, op, job, other, step, 1);
    else combine_rows(plan->model, op, job, other, step, 0);
}

KERNEL void copy_rows(const edgehar_op_t *op, const job_t job)
{
    const size_t width = op->input->width, column = op->node->column;
    const int relu = op->node->relu;
    for (size_t row = 0; row < job.rows; row++) {
        const int8_t *from = job.in + row * job.in_step;
        int8_t *to = job.out + row * job.out_step + column;
        if (!relu) copy_chunks(to, from, width);
        for (size_t i = 0; relu && i < width; i += LANES) v_put(to + i, v_cells(from + i), v_set(job.lowest));
    }
}

KERNEL void gather_rows(const int16_t *columns, size_t width, const job_t job)
{
    for (size_t row = 0; row < job.rows; row++) {
        const int8_t *from = job.in + row * job.in_step;
        int8_t *to = job.out + row * job.out_step;
        for (size_t i = 0; i < width; i++) to[i] = from[columns[i]];
    }
}

/* The rows of `tensor` that a node reads: all new ones, or those at decisions. */
KERNEL const int8_t *rows_read(const edgehar_plan_t *plan, const edgehar_batch_t *batch,
                               const edgehar_op_t *op, const edgehar_rows_t *tensor, size_t *step)
{
    const int picks = op->output->sparse && !tensor->sparse;
    *step = picks ? batch->every * tensor->stride : tensor->stride;
    return new_rows(plan, tensor) + (picks ? batch->first * tensor->stride : 0);
}

static TARGET void run(const edgehar_plan_t *plan, const edgehar_batch_t *batch)
{
    front(plan, batch->frames);
    for (const edgehar_op_t *op = plan->ops; op != plan->ops + plan->model->shape.nodes; op++) {
        const edgehar_node_t *node = op->node;
        job_t job;
        job.rows = op->output->sparse ? batch->decisions : batch->frames;
        if (!job.rows) continue;
        job.taps = node->taps;
        job.tap_step = node->dilation * op->input->stride;
        job.in = rows_read(plan, batch, op, op->input, &job.in_step) - (job.taps - 1) * job.tap_step;
        job.out = new_rows(plan, op->output);
        job.out_step = op->output->stride;
        job.zero = op->output->zero;
        job.scaling = op->scaling;
        job.rounding = op->rounding;
        job.lowest = node->relu ? job.zero : CELL_OFFSET - 128;
        if (node->op == EDGEHAR_CONV) {
            convolve(op, &job);
        } else if (node->op == EDGEHAR_DEPTHWISE) {
            depthwise(op, &job);
        } else if (node->op == EDGEHAR_MEAN) {
            mean(op, &job);
        } else if (node->op == EDGEHAR_COPY) {
            copy_rows(op, job);
        } else if (node->op == EDGEHAR_GATHER) {
            gather_rows(plan->model->taps + node->weights, op->output->width, job);
        } else {
            size_t other_step;
            const int8_t *other = rows_read(plan, batch, op, op->other, &other_step);
            combine(plan, op, &job, other, other_step);
        }
    }
}
