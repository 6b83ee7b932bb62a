/* A model's serial link: it prints decisions, and answers `edgehar check-board`. C99, no heap, no stdio.
 *
 * Give edgehar_link_receive every byte that arrives, and push the sensor's samples with edgehar_link_push.
 * Call both from one thread. */
#ifndef EDGEHAR_LINK_H
#define EDGEHAR_LINK_H

#include "edgehar.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The floats of scratch that a link needs. */
#define EDGEHAR_LINK_FLOATS(channels, classes) ((channels) > (classes) ? (channels) : (classes))

typedef void (*edgehar_write_t)(const char *text, size_t length);

/* All private. The command that is arriving. */
typedef struct {
    uint32_t checksum, word, words, number;
    uint8_t state, command, digits;
} edgehar_reader_t;

/* All private. */
typedef struct {
    edgehar_stream_t *stream;
    const edgehar_options_t *options;
    float *scratch;
    edgehar_write_t write;
    uint32_t patience; /* the sensor's samples still to pass over, during a check */
    edgehar_reader_t reader;
} edgehar_link_t;

/* `stream` has been initialised with `options`, which may be NULL and must outlive the link. */
void edgehar_link_init(edgehar_link_t *link, edgehar_stream_t *stream, const edgehar_options_t *options,
                       float *scratch, edgehar_write_t write);

/* Anything but a whole command with its checksum is passed over. */
void edgehar_link_receive(edgehar_link_t *link, uint8_t byte);

/* As edgehar_push, and writes each decision as "# " and a line of JSON. A check borrows the stream: samples
 * are dropped until it ends, or has been silent for 5 s of them, and then the stream starts afresh. */
const edgehar_decision_t *edgehar_link_push(edgehar_link_t *link, const float *sample);

/* Whether a check has the stream. */
int edgehar_link_busy(const edgehar_link_t *link);

/* Writes the stream's newest decision as a line of JSON. */
void edgehar_print_decision(const edgehar_stream_t *stream, edgehar_write_t write);

#ifdef __cplusplus
}
#endif
#endif
