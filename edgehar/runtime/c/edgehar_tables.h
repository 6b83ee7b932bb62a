/* A model as constant tables, which edgehar/runtime/bundle/c_tables.py lays out.
 *
 * An application may read a model's class_names and channel_names, and the first seven members of its shape.
 * All else here is private, and changes with EDGEHAR_TABLES_VERSION.
 *
 * model.edgehar stores the shape and the tables' rows just as they stand here, so their layout is fixed.
 * Something new gets a table and a section of its own. */
#ifndef EDGEHAR_TABLES_H
#define EDGEHAR_TABLES_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EDGEHAR_TABLES_VERSION 1

typedef struct {
    float rate_hz;
    uint32_t window, step, hop; /* in samples; the hop is the default */
    uint32_t channels, classes, embedding_width;

    uint32_t is_int8;
    uint32_t span; /* samples kept of each channel: the longest segment, and more than a step */
    uint32_t tensors, branches, nodes;
    uint32_t logits, embedding; /* tensors */
    float logits_scale, embedding_scale;
    uint32_t points;    /* newest frames whose last sample counts for novelty */
    uint32_t profiles;  /* 2 for each channel of each class, or none */
    int32_t background; /* a class, or -1 */
    int32_t keep;       /* the share of the smoothed evidence that outlasts a step, in Q15 */
    int32_t clip, hold; /* in 1/1024 of a logit; a clip of 0 means no smoothing */
    float sharpness;    /* from smoothed evidence to logits */
    uint16_t members;   /* of an ensemble, whose logits tensor is [member, class]; else 0 */
    uint16_t patience;  /* silent samples in a row that make a channel dead */
    float vote_scale;   /* from a base-2 logarithm in Q15 to a logit */
    /* Byte offsets into a stream's memory, in rising order. The gains, float [channel], are at 0. */
    uint32_t order_at;   /* uint16 [channel] */
    uint32_t scores_at;  /* float [class] */
    uint32_t levels_at;  /* int16 [class]: smoothed evidence */
    uint32_t pulses_at;  /* edgehar_pulse_t [channel], in an ensemble */
    uint32_t votes_at;   /* likewise: float [class], then scratch: int32 [2, class] and uint8 [member] */
    uint32_t points_at;  /* int16 [channel, EDGEHAR_MOST_POINTS] */
    uint32_t heads_at;   /* uint16 [tensor]: the newest row of each ring */
    uint32_t samples_at; /* int16 or float [channel, span] */
    uint32_t frames_at;  /* the tensors */
    uint32_t sums_at;    /* int32 or float scratch: a node's outputs, or one bin of a spectrum */
    uint32_t inputs_at;  /* scratch: a convolution's inputs, 8 bytes for each 4 */
    uint32_t memory_bytes;
} edgehar_shape_t;

/* A ring of `depth` frames. Tensors that keep no history share memory. */
typedef struct {
    uint32_t at;
    uint16_t width, depth;
    int16_t zero_point;
    uint16_t sparse; /* computed only when a decision is due */
} edgehar_tensor_t;

enum { EDGEHAR_RAW, EDGEHAR_MAGNITUDE, EDGEHAR_PHASE };

/* Branches that share a spectrum are neighbours, and the one with the most bins comes first. */
typedef struct {
    uint32_t taps;       /* index of its [bin, re/im, sample] taps */
    uint16_t multiplier; /* from counts to int8, in Q15 */
    uint16_t kind, output, length, bins;
    uint16_t sharing; /* how many of the branches after it use its spectrum */
} edgehar_branch_t;

enum {
    EDGEHAR_CONV,
    EDGEHAR_DEPTHWISE,
    EDGEHAR_MEAN,
    EDGEHAR_ADD,
    EDGEHAR_MULTIPLY,
    EDGEHAR_COPY,
    EDGEHAR_GATHER
};

/* A node looks (taps - 1) * dilation frames back. COPY takes the oldest of those frames to the output's
 * channels from `column` on, which makes it a delay, a ReLU or one part of a concatenation.
 * GATHER's `weights` is an index into the taps, where the input column of each of its outputs stands.
 *
 * int8 weights   CONV [group, output / 4, input / 4, 4 outputs, 4 inputs], filled up with zeros, where the
 *                inputs are [tap, channel of the group]; DEPTHWISE [tap, channel]
 * float weights  CONV [group, tap, input, output], DEPTHWISE [tap, channel]; then the biases
 * rescales       one for each output of a convolution, else one for all. ADD has a second for `other`;
 *                its `input` is the term of the larger scale, whose factor is exactly a half. */
typedef struct {
    uint32_t weights, rescales; /* indices of the first */
    uint8_t op, relu;
    uint16_t output, input, other;
    uint16_t taps, dilation, groups, column;
} edgehar_node_t;

/* (sum + bias) * multiplier / 2^31 * 2^shift. The bias has the input's zero point folded in. */
typedef struct {
    int32_t bias, multiplier; /* 2^30 <= multiplier */
} edgehar_rescale_t;

#define EDGEHAR_MOST_POINTS 12

/* One trait of one class. The table is [class, channel, mean/level]. */
typedef struct {
    int16_t centre;
    uint16_t weight;
} edgehar_profile_t;

/* One channel of an ensemble. */
typedef struct {
    uint16_t member;
    uint16_t rests; /* it is at times constant when sound, so only NaN makes it dead */
} edgehar_voter_t;

/* The table for counting: the samples to a point, three channels, and each class's method and period. */
enum { EDGEHAR_COUNT_SPAN, EDGEHAR_COUNT_CHANNELS, EDGEHAR_COUNT_RHYTHMS = 4 };
enum { EDGEHAR_COUNT_NOTHING, EDGEHAR_COUNT_AXES, EDGEHAR_COUNT_MAGNITUDE, EDGEHAR_COUNT_STEPS };
#define EDGEHAR_COUNTER_BYTES 728 /* the last of a stream's memory, in a model that counts */

/* One class of a model with events. The threshold is 0 for a class that is no event. */
typedef struct {
    float threshold;     /* its probability against the closest rival */
    uint32_t refractory; /* samples from one report until the next may come */
} edgehar_trigger_t;
#define EDGEHAR_EVENT_BYTES 8 /* for each class: the last of a stream's memory, or just before the counter \
                               */

struct edgehar_stream;

/* A model with events reports one if it is due, and takes them all out of the logits, so that none becomes
 * the label. Once that is chosen it puts them back beside the label's logit, and returns the largest. */
void edgehar_spot_events(struct edgehar_stream *stream, float *logits);
float edgehar_show_events(struct edgehar_stream *stream, float *logits, float best_state);

/* A model that counts shows the counter each sample, and each decision to put its count in. */
void edgehar_count_sample(struct edgehar_stream *stream);
void edgehar_count_decision(struct edgehar_stream *stream);

/* An ensemble listens to each sample for dead channels, and votes when a decision is due. */
void edgehar_listen(struct edgehar_stream *stream, const float *sample);
void edgehar_vote(struct edgehar_stream *stream);

/* Works out one frame, and the sparse tensors too if a decision is due. */
void edgehar_int8_step(struct edgehar_stream *stream, int due);
void edgehar_float_step(struct edgehar_stream *stream, int due);

typedef struct {
    edgehar_shape_t shape;
    const char *const *class_names; /* UTF-8 */
    const char *const *channel_names;
    void (*step)(struct edgehar_stream *stream, int due); /* so that only the one in use is linked */
    void (*listen)(struct edgehar_stream *stream, const float *sample); /* NULL but in an ensemble */
    void (*vote)(struct edgehar_stream *stream);                        /* likewise */
    void (*count_sample)(struct edgehar_stream *stream);                /* NULL unless it counts */
    void (*count_decision)(struct edgehar_stream *stream);              /* likewise */
    void (*spot_events)(struct edgehar_stream *stream, float *logits);  /* this and the next: with events */
    float (*show_events)(struct edgehar_stream *stream, float *logits, float best_state);
    const float *gains; /* [channel]: counts for one SI unit */
    const edgehar_tensor_t *tensors;
    const edgehar_branch_t *branches;
    const edgehar_node_t *nodes;
    const int16_t *taps;
    const int8_t *weights; /* aligned to 4 bytes */
    const edgehar_rescale_t *rescales;
    const int8_t *shifts; /* one for each rescale, from -31 to 0 */
    const float *reals;   /* a float model's weights */
    const edgehar_profile_t *profiles;
    const edgehar_voter_t *voters;
    const uint16_t *counting;
    const edgehar_trigger_t *triggers;
} edgehar_model_t;

#ifdef __cplusplus
}
#endif
#endif
