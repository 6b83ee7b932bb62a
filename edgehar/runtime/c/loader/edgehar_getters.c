/* For hosts that cannot read a struct. Firmware can do without this file. */
#include "edgehar_load.h"

const char *edgehar_status_text(edgehar_status_t status)
{
    static const char *const TEXTS[] = {
        [EDGEHAR_OK] = "all is well",
        [EDGEHAR_BAD_MEMORY] = "the memory is too small, or not aligned to 4 bytes",
        [EDGEHAR_BAD_HOP] = "the hop is not a multiple of the model's step",
        [EDGEHAR_BAD_CHANNELS] = "a channel's gain or column is out of range",
        [EDGEHAR_NOT_A_MODEL] = "the file is not an edgehar model",
        [EDGEHAR_TRUNCATED] = "the model file was cut short",
        [EDGEHAR_ALTERED] = "the model file was altered, as its checksum shows",
        [EDGEHAR_NEWER] = "the model file needs a newer edgehar",
        [EDGEHAR_UNSUPPORTED] = "this build leaves out a part that the model needs",
        [EDGEHAR_BAD_MODEL] = "the model file's tables do not fit together",
    };
    return (size_t)status < sizeof TEXTS / sizeof *TEXTS ? TEXTS[status] : "an unknown status";
}

size_t edgehar_sizeof_model(void)
{
    return sizeof(edgehar_model_t);
}

size_t edgehar_sizeof_stream(void)
{
    return sizeof(edgehar_stream_t);
}

edgehar_status_t edgehar_start(edgehar_stream_t *stream, const edgehar_model_t *model, uint32_t hop,
                               const uint16_t *order, const float *factors, uint32_t unsmoothed, void *memory,
                               size_t bytes)
{
    const edgehar_options_t options = {hop, order, factors, unsmoothed};
    return edgehar_init(stream, model, &options, memory, bytes);
}

float edgehar_get_rate_hz(const edgehar_model_t *model)
{
    return model->shape.rate_hz;
}

uint32_t edgehar_get_window(const edgehar_model_t *model)
{
    return model->shape.window;
}

uint32_t edgehar_get_step(const edgehar_model_t *model)
{
    return model->shape.step;
}

uint32_t edgehar_get_channels(const edgehar_model_t *model)
{
    return model->shape.channels;
}

uint32_t edgehar_get_classes(const edgehar_model_t *model)
{
    return model->shape.classes;
}

uint32_t edgehar_get_embedding_width(const edgehar_model_t *model)
{
    return model->shape.embedding_width;
}

const char *edgehar_get_class_name(const edgehar_model_t *model, uint32_t index)
{
    return index < model->shape.classes ? model->class_names[index] : NULL;
}

const char *edgehar_get_channel_name(const edgehar_model_t *model, uint32_t index)
{
    return index < model->shape.channels ? model->channel_names[index] : NULL;
}

uint32_t edgehar_get_hop(const edgehar_stream_t *stream)
{
    return stream->hop;
}

double edgehar_get_missing(const edgehar_stream_t *stream)
{
    return (double)stream->missing;
}

const float *edgehar_get_scores(const edgehar_stream_t *stream)
{
    return stream->decision.scores;
}

#define AS_ROW(name, kind, value) {#name, kind},
static const struct {
    const char *name;
    edgehar_field_kind_t kind;
} FIELDS[] = {EDGEHAR_DECISION_FIELDS(AS_ROW)};
#define FIELD_COUNT (sizeof FIELDS / sizeof *FIELDS)

const char *edgehar_get_field_name(uint32_t field)
{
    return field < FIELD_COUNT ? FIELDS[field].name : NULL;
}

edgehar_field_kind_t edgehar_get_field_kind(uint32_t field)
{
    return field < FIELD_COUNT ? FIELDS[field].kind : EDGEHAR_FIELD_REAL;
}

#define AS_VALUE(name, kind, value) (double)(value),
double edgehar_get_field(const edgehar_stream_t *stream, uint32_t field)
{
    const edgehar_decision_t *decision = &stream->decision;
    const double values[] = {EDGEHAR_DECISION_FIELDS(AS_VALUE)};
    return field < FIELD_COUNT ? values[field] : 0;
}
