/* An int8 model repacked for one set of vector kernels, with the buffers of one stream.
 *
 * A vector has `lanes` int32 lanes, and a tile is that many channels. A tensor is a plain run of rows, not
 * a ring, so that kernels can take many frames at once; its history slides back when the rows run out.
 * Every buffer has slack at its end, because kernels read and write whole vectors. */
#ifndef EDGEHAR_PLAN_H
#define EDGEHAR_PLAN_H

#include "../edgehar_core.h"

#define EDGEHAR_CHUNK 16 /* bytes: rows are padded to this, the widest tile */

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define EDGEHAR_X86
#elif (defined(__aarch64__) && !defined(__AARCH64EB__)) || defined(_M_ARM64)
#define EDGEHAR_NEON
#if defined(__ARM_FEATURE_DOTPROD) || \
    (defined(__linux__) && (defined(__clang__) ? __clang_major__ >= 16 : __GNUC__ >= 9))
#define EDGEHAR_NEON_DOT
#endif
#endif

typedef struct {
    int8_t *rows; /* the row after the history. A cell is a value plus the kernels' `offset`, in 8 bits */
    size_t stride, width, history;
    int32_t zero; /* the zero point plus that offset */
    int sparse;   /* one row for each decision, not each frame */
} edgehar_rows_t;

/* Neighbouring tiles of a convolution's outputs that read the same input columns. */
typedef struct {
    const int8_t *weights; /* [tap, quad of inputs, tile, lane, 4] */
    size_t tiles, column, quads;
} edgehar_panel_t;

/* Three ways to rescale, cheapest first. */
typedef enum {
    EDGEHAR_POSITIVE, /* for shifts below 0; a negative result may be one too high, which the floor hides */
    EDGEHAR_SIGNED,   /* for shifts below 0 */
    EDGEHAR_ANY_SHIFT
} edgehar_rounding_t;

/* A sum's output cell is nearly (a * first + b * second + constant) >> EDGEHAR_ESTIMATE_BITS for input cells
 * a and b, at a third of the cost. Before the shift, the estimate is too high by 0 to `doubt`, so it is right
 * unless its fraction is below that. Then, about once in 2500 values, the exact way is taken. */
#define EDGEHAR_ESTIMATE_BITS 20
typedef struct {
    int32_t first, second, constant, doubt;
} edgehar_estimate_t;

typedef struct {
    const edgehar_node_t *node;
    const edgehar_rows_t *output, *input, *other;
    const int32_t *scaling; /* [tile, bias/multiplier/shift, lane] */
    edgehar_rounding_t rounding;
    edgehar_estimate_t estimate;
    const edgehar_panel_t *panels;
    size_t panel_count;
    const int32_t *weights; /* depthwise [tile, tap, lane], as int16 in the low halves; for a mean, ones */
} edgehar_op_t;

/* Lanes run over [bin, channel], where a bin has `pitch` lanes. */
typedef struct {
    const int16_t *taps;    /* [vector, pair of samples, re/im, lane, 2] */
    const int32_t *picks;   /* [vector, lane]: which of the channels loaded for a vector each lane takes */
    const size_t *channels; /* [vector]: the first channel to load */
    size_t vectors, pairs;
} edgehar_spectrum_t;

/* New frames, of which `decisions` end a window: frame `first`, and one in `every` from there. */
typedef struct {
    size_t frames, decisions, first, every;
} edgehar_batch_t;

typedef struct {
    const edgehar_model_t *model;
    edgehar_rows_t *tensors;
    edgehar_op_t *ops;
    edgehar_spectrum_t *spectra; /* [branch], filled in for the first of those that share one */
    size_t block;                /* the most frames in a batch */
    size_t cursor;               /* where new frames go, in tensors that have a history */
    size_t pitch;
    float *gains;    /* [channel], and round again for one more vector */
    float *staged;   /* samples that had to be converted or reordered */
    int32_t *counts; /* [time, channel]: `span` rows up to the last frame worked out, then the new ones */
    int32_t *pairs;  /* the same, each with the count before it, as two int16 */
    int32_t *spectrum;
    int8_t *features;
    void *allocations;
    uint64_t bytes; /* of them all */
} edgehar_plan_t;

typedef struct {
    const char *name;
    int (*available)(void);
    size_t lanes, tiles; /* the most tiles in a panel */
    int32_t offset;      /* 128 where the dot product wants unsigned inputs, else 0 */
    /* At least a vector of values to counts. Returns 0 if one was not finite. */
    int (*to_counts)(int32_t *counts, const float *values, size_t count, const float *gains, size_t channels);
    void (*run)(const edgehar_plan_t *plan, const edgehar_batch_t *batch);
} edgehar_kernels_t;

extern const edgehar_kernels_t edgehar_avx512_vnni, edgehar_avx2, edgehar_neon_dot, edgehar_neon, edgehar_wasm;

/* Returns 0 if memory ran out, or the plan would take over 512 MiB. Free the plan either way. */
int edgehar_plan_make(edgehar_plan_t *plan, const edgehar_model_t *model, const float *gains,
                      const edgehar_kernels_t *kernels);
void edgehar_plan_free(edgehar_plan_t *plan);

#endif
