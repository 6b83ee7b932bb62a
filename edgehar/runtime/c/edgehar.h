/* Activity recognition on a stream of sensor samples. C99, no heap, no mutable globals.
 *
 *     #include "edgehar_model.h"
 *
 *     static uint32_t memory[EDGEHAR_MODEL_MEMORY_BYTES / 4];
 *     static edgehar_stream_t stream;
 *     edgehar_init(&stream, &edgehar_model, NULL, memory, sizeof memory);
 *
 *     const edgehar_decision_t *decision = edgehar_push(&stream, sample);    once for each sample
 *     if (decision) puts(decision->known ? edgehar_model.class_names[decision->label] : "unknown");
 */
#ifndef EDGEHAR_H
#define EDGEHAR_H

#include <stddef.h>
#include <stdint.h>

#include "edgehar_tables.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    EDGEHAR_OK,
    EDGEHAR_BAD_MEMORY,   /* too small, or not aligned to 4 bytes */
    EDGEHAR_BAD_HOP,      /* not a multiple of the model's step */
    EDGEHAR_BAD_CHANNELS, /* a factor that is zero or not finite, or a column past the last */
    /* From edgehar_load, in loader/edgehar_load.h: */
    EDGEHAR_NOT_A_MODEL, /* some other file */
    EDGEHAR_TRUNCATED,   /* fewer bytes than the file says it has */
    EDGEHAR_ALTERED,     /* its checksum is wrong */
    EDGEHAR_NEWER,       /* a later version, or a section that is needed and not known */
    EDGEHAR_UNSUPPORTED, /* a kind of model that loader/edgehar_parts.h leaves out */
    EDGEHAR_BAD_MODEL    /* the checksum is right, but the tables are not safe to run */
} edgehar_status_t;

/* Start from all zeros: zero means the default, also for members that a later version adds at the end. */
typedef struct {
    uint32_t hop;          /* samples from one decision to the next; about a quarter of the window if 0 */
    const uint16_t *order; /* [channel]: the model's channel i is read from sample[order[i]] */
    const float *factors;  /* [channel]: and multiplied by factors[i], to give m/s^2 or rad/s; may be < 0 */
    uint32_t unsmoothed;   /* if not 0, each decision is its window's own answer */
} edgehar_options_t;

#define EDGEHAR_NONE (-1) /* in place of a class */

typedef struct {
    uint64_t end;        /* samples since the reset, gaps included: the window ends at end / rate_hz */
    const float *scores; /* [class]: probabilities */
    float confidence;    /* scores[label] */
    uint16_t label;      /* an index into the model's class_names */
    uint8_t known;       /* 0 for strange movement and for the background class: show "unknown" */
    float novelty;       /* from 0 to 2; above 1 the movement is unlike the class that it was taken for */
    int16_t started;     /* the activity that begins with this decision, or EDGEHAR_NONE */
    int16_t ended;       /* the activity whose last decision was the one before, or EDGEHAR_NONE */
    int16_t event;       /* a moment's class, on the one decision that reports it, or EDGEHAR_NONE */
    uint32_t count;      /* repetitions or steps so far in the present bout; 0 between two bouts */
} edgehar_decision_t;

typedef enum {
    EDGEHAR_FIELD_SAMPLES, /* a time, in samples */
    EDGEHAR_FIELD_CLASS,   /* an index into class_names, or EDGEHAR_NONE */
    EDGEHAR_FIELD_REAL,
    EDGEHAR_FIELD_SCORES, /* an array, which edgehar_get_scores gives */
    EDGEHAR_FIELD_FLAG,
    EDGEHAR_FIELD_WHOLE
} edgehar_field_kind_t;

/* Private: the members above, by the names and in the order of Python's Prediction. The Python extension and
 * the getters for other hosts are both made from this list. */
#define EDGEHAR_DECISION_FIELDS(FIELD)                          \
    FIELD(time, EDGEHAR_FIELD_SAMPLES, decision->end)           \
    FIELD(label, EDGEHAR_FIELD_CLASS, decision->label)          \
    FIELD(confidence, EDGEHAR_FIELD_REAL, decision->confidence) \
    FIELD(scores, EDGEHAR_FIELD_SCORES, 0)                      \
    FIELD(novelty, EDGEHAR_FIELD_REAL, decision->novelty)       \
    FIELD(known, EDGEHAR_FIELD_FLAG, decision->known)           \
    FIELD(started, EDGEHAR_FIELD_CLASS, decision->started)      \
    FIELD(ended, EDGEHAR_FIELD_CLASS, decision->ended)          \
    FIELD(event, EDGEHAR_FIELD_CLASS, decision->event)          \
    FIELD(count, EDGEHAR_FIELD_WHOLE, decision->count)

typedef struct edgehar_stream {
    edgehar_decision_t decision; /* the newest; it holds until the next */
    uint64_t samples;            /* since the reset, gaps included */
    uint64_t missing;            /* values since the reset that were NaN or infinite */
    const edgehar_model_t *model;
    /* The rest is private. */
    uint8_t *memory;
    const float *thresholds;
    uint32_t hop, until_decision, until_frame;
    uint16_t keep, strangeness;
    uint8_t smooth, fresh, familiar, point;
} edgehar_stream_t;

/* Options may be NULL, and are copied. The memory belongs to the stream from now on.
 * A refusal writes nothing, so a stream that was running goes on. */
edgehar_status_t edgehar_init(edgehar_stream_t *stream, const edgehar_model_t *model,
                              const edgehar_options_t *options, void *memory, size_t bytes);

/* Takes one sample, [channel], at the model's rate. Returns a decision when the first window is full and
 * after every hop from then on, else NULL. A NaN or infinite value repeats its channel's last good one. */
const edgehar_decision_t *edgehar_push(edgehar_stream_t *stream, const float *sample);

/* Says that `lost` samples never came. The clock moves on, and the next decision waits for a whole new
 * window, and ends the activity. To ride over a sample or two instead, push NaN in their place. */
void edgehar_gap(edgehar_stream_t *stream, uint32_t lost);

/* Starts a new stream with the same options. */
void edgehar_reset(edgehar_stream_t *stream);

/* For a model with events: report them at these probabilities, [class]. 0 keeps a class's own threshold, and
 * 1 is never reached. The array is not copied, and may be changed between pushes. NULL undoes the call. */
void edgehar_use_thresholds(edgehar_stream_t *stream, const float *thresholds);

/* More of the newest decision: the network's outputs before softmax, and the features behind them. */
void edgehar_logits(const edgehar_stream_t *stream, float *logits /* [class] */);
void edgehar_embedding(const edgehar_stream_t *stream, float *embedding /* [embedding width] */);

/* Whether the newest decision did without the model's channel of that index, as it was NaN or stuck.
 * Only a model of one network for each channel or sensor can; for any other this is 0. */
int edgehar_dead(const edgehar_stream_t *stream, uint32_t channel);

#ifdef __cplusplus
}
#endif
#endif
