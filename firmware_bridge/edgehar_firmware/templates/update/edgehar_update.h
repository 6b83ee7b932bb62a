/* Takes a new model.edgehar over the serial link, from `edgehar update-board`. C99, no heap.
 *
 * The file arrives in a spare slot while the old model runs, and replaces it only when all checks have passed.
 * After that the labels are in stream.model->class_names. A restart brings back the compiled-in model. */
#ifndef EDGEHAR_UPDATE_H
#define EDGEHAR_UPDATE_H

#include "edgehar_link.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The room for a new model. Change these to suit your chip's RAM. */
#define EDGEHAR_UPDATE_FILE_BYTES @file_bytes@ /* for the file; there are two such slots */
#define EDGEHAR_UPDATE_MEMORY_BYTES @memory_bytes@ /* for its stream */
#define EDGEHAR_UPDATE_NAMES @names@ /* its classes and channels together */

/* Why a model was refused, where no edgehar_status_t says it. */
typedef enum {
    EDGEHAR_UPDATE_LARGE_FILE = 256,
    EDGEHAR_UPDATE_LARGE_MEMORY,
    EDGEHAR_UPDATE_MANY_NAMES,
    EDGEHAR_UPDATE_OTHER_SENSOR, /* its rate or its channels are not the running model's */
    EDGEHAR_UPDATE_UNTRUSTED
} edgehar_refusal_t;

/* Returns 1 if the file may run. The file's checksum catches damage, but is no signature: anyone can make
 * one. Verify a signature here. This is called before anything else reads the file. */
typedef int (*edgehar_trust_t)(const void *file, size_t bytes);

/* All private. */
typedef struct {
    edgehar_model_t model;
    const char *names[EDGEHAR_UPDATE_NAMES];
    uint32_t file[EDGEHAR_UPDATE_FILE_BYTES / 4];
} edgehar_slot_t;

typedef struct {
    const void *file; /* of the running model, or NULL while that is the compiled-in one */
    size_t bytes;
    /* The rest is private. */
    edgehar_link_t *link;
    edgehar_trust_t trust;
    edgehar_reader_t reader;
    uint32_t piece[16], expected, received, verdict;
    uint8_t spare;
    edgehar_slot_t slots[2];
    uint32_t memory[EDGEHAR_UPDATE_MEMORY_BYTES / 4];
    float scratch[EDGEHAR_UPDATE_NAMES];
} edgehar_update_t;

/* `link` has been initialised. If `trust` is NULL, whoever can write to the port can change the model. */
void edgehar_update_init(edgehar_update_t *update, edgehar_link_t *link, edgehar_trust_t trust);

/* Give it every byte that edgehar_link_receive gets. Returns 1 when a new model has just taken over: to keep
 * that over a restart, now copy update->file to flash. */
int edgehar_update_receive(edgehar_update_t *update, uint8_t byte);

/* Checks a file that came another way, or was kept in flash, and runs it where it lies. It is aligned to
 * 4 bytes, and must not change while it runs. Returns EDGEHAR_OK, or why the old model goes on. */
uint32_t edgehar_update_use(edgehar_update_t *update, const void *file, size_t bytes);

#ifdef __cplusplus
}
#endif
#endif
