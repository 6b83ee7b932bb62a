/* The layer for computers with a heap: it loads a model file, picks kernels and works in batches.
 * Firmware needs none of it. */
#ifndef EDGEHAR_HOST_H
#define EDGEHAR_HOST_H

#include "../edgehar.h"

typedef struct edgehar_host edgehar_host_t;

/* [time, channel] of float or double, with strides in bytes and any alignment. */
typedef struct {
    const char *data;
    size_t count;
    ptrdiff_t time_stride, channel_stride;
    int is_double;
} edgehar_samples_t;

/* Called at each decision, with the stream as edgehar_push would leave it. */
typedef void edgehar_listener_t(const edgehar_stream_t *stream, void *context);

/* The names of the kernels that this processor can run, fastest first and "plain" last; then NULL. */
const char *edgehar_host_kernels(size_t index);

/* Copies and loads a model file. `gains` stand in for the model's, and both they and `order` have `channels`
 * entries; with `channels` 0 the model's own are used. NULL for `kernels` takes the fastest. A float model
 * always runs on plain. Returns NULL and sets `error` if it fails. */
edgehar_host_t *edgehar_host_open(const void *file, size_t bytes, uint32_t hop, size_t channels,
                                  const float *gains, const uint16_t *order, const char *kernels,
                                  const char **error);
void edgehar_host_close(edgehar_host_t *host);

/* A host smooths until it is told otherwise. Call this before the first push. */
void edgehar_host_unsmoothed(edgehar_host_t *host);

/* These allocate nothing. One thread at a time may call them on one host. */
void edgehar_host_push(edgehar_host_t *host, const edgehar_samples_t *samples, edgehar_listener_t *listener,
                       void *context);
void edgehar_host_gap(edgehar_host_t *host, uint32_t lost);
void edgehar_host_reset(edgehar_host_t *host);

const edgehar_stream_t *edgehar_host_stream(const edgehar_host_t *host);
const char *edgehar_host_kernels_in_use(const edgehar_host_t *host);

#endif
