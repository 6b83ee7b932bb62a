/* Runs a model.edgehar file where it lies, in flash too. No heap.
 *
 *     static edgehar_model_t model;
 *     static const char *names[32];    room for the classes and channels together
 *     edgehar_status_t status = edgehar_load(&model, file, bytes, names, 32);
 *
 * Then start a stream on it as on a compiled-in model, with edgehar_memory_bytes(&model) of memory. */
#ifndef EDGEHAR_LOAD_H
#define EDGEHAR_LOAD_H

#include "../edgehar.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Checks all of a file, and points `model` and `names` into it. The file is aligned to 4 bytes, and `bytes`
 * may be more than its size. All three must stay as they are while a stream uses them.
 * A refusal writes nothing. After a success, streams of what `model` held before need edgehar_init again. */
edgehar_status_t edgehar_load(edgehar_model_t *model, const void *file, size_t bytes, const char **names,
                              size_t most_names);

/* The room in `names` that a file needs. It is 0 for a damaged file, and edgehar_load then says why. */
size_t edgehar_name_count(const void *file, size_t bytes);

/* The memory that each stream of a model needs. */
size_t edgehar_memory_bytes(const edgehar_model_t *model);

/* A status in English. */
const char *edgehar_status_text(edgehar_status_t status);

/* The rest is for hosts that cannot read a struct, such as JavaScript and Java. */

size_t edgehar_sizeof_model(void);
size_t edgehar_sizeof_stream(void);

/* edgehar_init, with the options one by one. */
edgehar_status_t edgehar_start(edgehar_stream_t *stream, const edgehar_model_t *model, uint32_t hop,
                               const uint16_t *order, const float *factors, uint32_t unsmoothed, void *memory,
                               size_t bytes);

float edgehar_get_rate_hz(const edgehar_model_t *model);
uint32_t edgehar_get_window(const edgehar_model_t *model);
uint32_t edgehar_get_step(const edgehar_model_t *model);
uint32_t edgehar_get_channels(const edgehar_model_t *model);
uint32_t edgehar_get_classes(const edgehar_model_t *model);
uint32_t edgehar_get_embedding_width(const edgehar_model_t *model);

/* UTF-8, or NULL past the last. */
const char *edgehar_get_class_name(const edgehar_model_t *model, uint32_t index);
const char *edgehar_get_channel_name(const edgehar_model_t *model, uint32_t index);

uint32_t edgehar_get_hop(const edgehar_stream_t *stream);
double edgehar_get_missing(const edgehar_stream_t *stream);
const float *edgehar_get_scores(const edgehar_stream_t *stream);

/* A decision's fields by number, so that a host gains a new one without a change. The name is that of
 * Python's Prediction, or NULL past the last field. The value is the newest decision's. */
const char *edgehar_get_field_name(uint32_t field);
edgehar_field_kind_t edgehar_get_field_kind(uint32_t field);
double edgehar_get_field(const edgehar_stream_t *stream, uint32_t field);

#ifdef __cplusplus
}
#endif
#endif
