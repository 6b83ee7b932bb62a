/* What the runtime's files share. Private.
 *
 * The runtime takes for granted what every current compiler does: >> keeps the sign of a negative number. */
#ifndef EDGEHAR_CORE_H
#define EDGEHAR_CORE_H

#include <string.h>

#include "edgehar.h"

#define EDGEHAR_LIMIT 32767 /* counts */
#define EDGEHAR_PHASE_FLOOR 64
#define EDGEHAR_PHASE_ONE 256
#define EDGEHAR_ROOT_SHIFT 7
#define EDGEHAR_NAT 1024.0f /* steps of evidence in one unit of a logit */
#define EDGEHAR_LARGEST_LOGIT 1e6f
#define EDGEHAR_NOVELTY_ONE INT32_C(16384)
#define EDGEHAR_ADD_ONE (INT32_C(1) << 20) /* the terms of a sum are widened by this before rescaling */

/* Also when optimising for size: these are a few instructions each, in the innermost loops. */
#if defined(__GNUC__) || defined(__clang__)
#define EDGEHAR_INLINE static inline __attribute__((always_inline))
#elif defined(_MSC_VER)
#define EDGEHAR_INLINE static __forceinline
#else
#define EDGEHAR_INLINE static inline
#endif

#define EDGEHAR_AT(type, stream, part) ((type *)(void *)((stream)->memory + (stream)->model->shape.part))

/* What an ensemble knows of one channel. */
typedef struct {
    int16_t last;       /* counts */
    uint16_t quiet;     /* silent samples in a row, up to the patience */
    uint16_t barred;    /* samples until it is taken back */
    uint8_t dead, died; /* left out of the newest decision, and of any since the reset */
} edgehar_pulse_t;

/* A tensor's frame of `back` frames ago. */
void *edgehar_frame(const edgehar_stream_t *stream, uint32_t tensor, uint32_t back);

/* Writes the newest frame of each branch of an int8 model. */
void edgehar_int8_front(edgehar_stream_t *stream);

/* From the logits tensor to stream->decision. */
void edgehar_decide(edgehar_stream_t *stream);

/* Of the newest window as a member of that class, from 0 to twice EDGEHAR_NOVELTY_ONE. */
int32_t edgehar_novelty(const edgehar_stream_t *stream, uint32_t label);

/* Where a frame's last sample goes, in eighths of its counts: EDGEHAR_MOST_POINTS on for each channel. */
EDGEHAR_INLINE int16_t *edgehar_next_point(edgehar_stream_t *stream)
{
    stream->point = stream->point + 1u < stream->model->shape.points ? (uint8_t)(stream->point + 1) : 0;
    return EDGEHAR_AT(int16_t, stream, points_at) + stream->point;
}

EDGEHAR_INLINE void *edgehar_counter_memory(const edgehar_stream_t *stream)
{
    return stream->memory + stream->model->shape.memory_bytes - EDGEHAR_COUNTER_BYTES;
}

/* As edgehar_count_sample, for a host that has the counts [time, channel] of many samples. */
void edgehar_count_samples(edgehar_stream_t *stream, const int32_t *counts, size_t samples);

/* By its bits, because -ffast-math removes isfinite(). */
EDGEHAR_INLINE int edgehar_finite(float value)
{
    union {
        float value;
        uint32_t bits;
    } view;
    view.value = value;
    return (view.bits & 0x7F800000u) != 0x7F800000u;
}

EDGEHAR_INLINE int32_t edgehar_clamp(int32_t value, int32_t lowest, int32_t highest)
{
    return value < lowest ? lowest : value > highest ? highest : value;
}

EDGEHAR_INLINE int32_t edgehar_evidence(float logit)
{
    const float most = EDGEHAR_LARGEST_LOGIT;
    return (int32_t)((logit > -most ? logit < most ? logit : most : -most) * EDGEHAR_NAT);
}

EDGEHAR_INLINE float edgehar_clip(float counts)
{
    return counts < -EDGEHAR_LIMIT ? -EDGEHAR_LIMIT : counts > EDGEHAR_LIMIT ? EDGEHAR_LIMIT : counts;
}

/* Half to even, without libm. Doubling is exact, so a tie is an odd whole number. */
EDGEHAR_INLINE int32_t edgehar_round(float counts)
{
    const float twice = counts + counts;
    const int32_t halves = (int32_t)twice;
    if ((float)halves == twice) return (halves + ((halves >> 1) & 1)) >> 1;
    return (halves + (twice > 0)) >> 1;
}

#endif
