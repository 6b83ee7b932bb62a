/* Brings a sensor's samples to the model's rate: timestamps, jitter, gaps and resampling. No heap.
 * The results are those of Python's Recognizer, to the bit. It needs double and libm, so firmware that
 * samples at the model's rate leaves this folder out.
 *
 *     edgehar_timing_options_t options = {.input_hz = 104, .on_sample = push, .on_gap = gap};
 *     edgehar_timing_t *timing = edgehar_timing_init(&edgehar_model, &options, memory, sizeof memory);
 *     edgehar_timing_push_at(timing, sample, seconds);    once for each sample
 */
#ifndef EDGEHAR_TIMING_H
#define EDGEHAR_TIMING_H

#include "../edgehar.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct edgehar_timing edgehar_timing_t;

/* Start from all zeros, as with edgehar_options_t. The two functions are needed. */
typedef struct {
    void (*on_sample)(void *context, const float *sample); /* at the model's rate: call edgehar_push */
    void (*on_gap)(void *context, uint32_t lost);          /* call edgehar_gap */
    void *context;
    double input_hz;       /* the sensor's nominal rate; the model's if 0 */
    double model_hz;       /* the model's rate, where a float does not hold it exactly, as with 51.2 */
    uint32_t most_sharing; /* samples that may share one timestamp; ten seconds' worth if 0 */
} edgehar_timing_options_t;

/* What has been wrong with the input since the reset. The stream goes on after each. */
enum {
    EDGEHAR_TIMING_RESTART = 1, /* the clock jumped back, and a new window was begun */
    EDGEHAR_TIMING_STRAY = 2,   /* a stamp far from both its neighbours; its sample was left out */
    EDGEHAR_TIMING_LATE = 4,    /* a sample came after later ones, and was left out */
    EDGEHAR_TIMING_RATE = 8,    /* the stamps show another rate than input_hz, or do not advance */
    EDGEHAR_TIMING_MISSING = 16 /* a value was NaN or infinite */
};

/* The memory that edgehar_timing_init needs. It is 0 if a rate is not positive, if the two rates are over
 * 1000 times apart, or if the answer would be over 256 MiB. */
size_t edgehar_timing_bytes(const edgehar_model_t *model, const edgehar_timing_options_t *options);

/* Returns NULL if the rates are refused, or the memory is too small or not aligned to 8 bytes. */
edgehar_timing_t *edgehar_timing_init(const edgehar_model_t *model, const edgehar_timing_options_t *options,
                                      void *memory, size_t bytes);

/* Takes one of a run of evenly spaced samples, [channel]. Returns 0, and takes nothing, if the stream has had
 * timestamps since its last gap or reset. */
int edgehar_timing_push(edgehar_timing_t *timing, const float *sample);

/* Takes a sample with its time in seconds, from any origin. Jitter and holes of up to half a second are
 * interpolated away, and a longer hole is a gap. Returns 0, and takes nothing, unless |seconds| < 1e11. */
int edgehar_timing_push_at(edgehar_timing_t *timing, const float *sample, double seconds);

/* Gives up the samples still held, and reports lost signal. Returns 0 unless 0 <= seconds < 1e11. */
int edgehar_timing_gap(edgehar_timing_t *timing, double seconds);

/* Forgets all input. Reset the stream too. */
void edgehar_timing_reset(edgehar_timing_t *timing);

/* Whether samples without stamps would come out as they are. They may then go straight to the stream. */
int edgehar_timing_is_idle(const edgehar_timing_t *timing);

/* A sum of the EDGEHAR_TIMING_ flags. */
uint32_t edgehar_timing_faults(const edgehar_timing_t *timing);

#ifdef __cplusplus
}
#endif
#endif
