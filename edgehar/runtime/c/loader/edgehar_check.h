/* What the loader's files and the host layer share. Private. */
#ifndef EDGEHAR_CHECK_H
#define EDGEHAR_CHECK_H

#include "../edgehar_core.h"
#include "edgehar_load.h"
#include "edgehar_parts.h"

/* A constant where the build has one precision only, so that the other's code is dropped. */
#define EDGEHAR_IS_INT8(shape) (!EDGEHAR_WITH_FLOAT || (EDGEHAR_WITH_INT8 && (shape)->is_int8))
#define EDGEHAR_VOTES(shape) (EDGEHAR_WITH_VOTE && (shape)->members)

/* For functions that return what is wrong, or NULL. */
#define EDGEHAR_REQUIRE(condition, reason)                           \
    do {                                                             \
        if (!(condition)) return EDGEHAR_WITH_REASONS ? reason : ""; \
    } while (0)

/* The entries of the tables whose length the shape does not give. */
typedef struct {
    uint32_t taps, weights, rescales, reals;
} edgehar_lengths_t;

const char *edgehar_check_shape(const edgehar_shape_t *shape);

/* For a model whose shape has passed, and whose other tables are as long as that says. */
const char *edgehar_check_tables(const edgehar_model_t *model, const edgehar_lengths_t *lengths);

/* For a model whose shape has passed, and whose table for counting has that many bytes. */
const char *edgehar_check_counting(const edgehar_model_t *model, uint32_t bytes);

/* edgehar_load. With EDGEHAR_BAD_MODEL it also sets `reason`. */
edgehar_status_t edgehar_load_with_reason(edgehar_model_t *model, const void *file, size_t bytes,
                                          const char **names, size_t most_names, const char **reason);

#endif
