/* From the bytes of model.edgehar to a model. edgehar/runtime/bundle/model_file.py writes them. */
#include "edgehar_check.h"

#define FILE_VERSION 1

/* The magic, "\x89EDGEHAR", as a little-endian processor reads it. Any other refuses every file. */
#define MAGIC_LOW UINT32_C(0x47444589)
#define MAGIC_HIGH UINT32_C(0x52414845)

typedef struct {
    uint32_t magic[2], version;
    uint32_t checksum; /* of all that follows it */
    uint32_t bytes;    /* of the whole file */
} header_t;

/* Its content follows, filled up to a multiple of 4 bytes. */
typedef struct {
    uint32_t tag, bytes;
} heading_t;

#define TAG(a, b, c, d) (a | (uint32_t)b << 8 | (uint32_t)c << 16 | (uint32_t)d << 24)
#define OPTIONAL                                                                               \
    0x20u /* in a tag that starts with a small letter: a loader may skip what it does not know \
           */

/* clang-format off */
enum { SHAPE, NAMES, GAINS, TENSORS, BRANCHES, NODES, TAPS, WEIGHTS, RESCALES, SHIFTS, REALS, PROFILES,
       VOTERS, COUNTING, TRIGGERS, SECTIONS };

static const uint32_t TAGS[SECTIONS] = {
    [SHAPE] = TAG('S', 'H', 'A', 'P'),    [NAMES] = TAG('N', 'A', 'M', 'E'),
    [GAINS] = TAG('G', 'A', 'I', 'N'),    [TENSORS] = TAG('T', 'E', 'N', 'S'),
    [BRANCHES] = TAG('B', 'R', 'A', 'N'), [NODES] = TAG('N', 'O', 'D', 'E'),
    [TAPS] = TAG('T', 'A', 'P', 'S'),     [WEIGHTS] = TAG('W', 'E', 'I', 'G'),
    [RESCALES] = TAG('R', 'E', 'S', 'C'), [SHIFTS] = TAG('S', 'H', 'I', 'F'),
    [REALS] = TAG('R', 'E', 'A', 'L'),    [PROFILES] = TAG('P', 'R', 'O', 'F'),
    [VOTERS] = TAG('V', 'O', 'T', 'E'),   [COUNTING] = TAG('c', 'n', 't', 's'),
    [TRIGGERS] = TAG('E', 'V', 'T', 'S'),
};
/* clang-format on */

/* A section that is absent has no bytes. */
typedef struct {
    const void *at[SECTIONS];
    uint32_t bytes[SECTIONS];
} sections_t;

/* The CRC-32 of zlib and PNG, half a byte at a time. */
static uint32_t checksum(const uint8_t *at, const uint8_t *end)
{
    static const uint32_t REMAINDERS[16] = {
        0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4, 0x4DB26158, 0x5005713C,
        0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C, 0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C};
    uint32_t sum = UINT32_MAX;
    while (at != end) {
        sum ^= *at++;
        sum = sum >> 4 ^ REMAINDERS[sum & 15];
        sum = sum >> 4 ^ REMAINDERS[sum & 15];
    }
    return ~sum;
}

static edgehar_status_t check_header(const void *file, size_t bytes)
{
    const header_t *header = (const header_t *)file;

    if (!file || (uintptr_t)file % 4) return EDGEHAR_BAD_MEMORY;
    if (bytes < sizeof *header) return EDGEHAR_TRUNCATED;
    if (header->magic[0] != MAGIC_LOW || header->magic[1] != MAGIC_HIGH || !header->version) {
        return EDGEHAR_NOT_A_MODEL;
    }
    if (header->version > FILE_VERSION) return EDGEHAR_NEWER;
    if (header->bytes > bytes) return EDGEHAR_TRUNCATED;
    if (header->bytes < sizeof *header || header->bytes % 4 ||
        header->checksum !=
            checksum((const uint8_t *)&header->bytes, (const uint8_t *)file + header->bytes)) {
        return EDGEHAR_ALTERED;
    }
    return EDGEHAR_OK;
}

static edgehar_status_t find_sections(sections_t *found, const void *file, size_t bytes)
{
    const edgehar_status_t status = check_header(file, bytes);
    if (status != EDGEHAR_OK) return status;

    const uint8_t *at = (const uint8_t *)file + sizeof(header_t);
    memset(found, 0, sizeof *found);
    for (uint32_t left = ((const header_t *)file)->bytes - (uint32_t)sizeof(header_t); left;) {
        const heading_t *heading = (const heading_t *)(const void *)at;
        if (left < sizeof *heading || heading->bytes > left - sizeof *heading) return EDGEHAR_BAD_MODEL;

        uint32_t known = 0;
        while (known < SECTIONS && TAGS[known] != heading->tag) known++;
        if (known < SECTIONS) {
            if (found->at[known]) return EDGEHAR_BAD_MODEL;
            found->at[known] = heading + 1;
            found->bytes[known] = heading->bytes;
        } else if (!(heading->tag & OPTIONAL)) {
            return EDGEHAR_NEWER;
        }
        const uint32_t taken = (uint32_t)sizeof *heading + (heading->bytes + 3) / 4 * 4;
        at += taken, left -= taken;
    }
    return found->bytes[SHAPE] == sizeof(edgehar_shape_t) ? EDGEHAR_OK : EDGEHAR_BAD_MODEL;
}

/* Each name ends with a zero. */
static uint32_t count_names(const sections_t *found)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < found->bytes[NAMES]; i++) count += !((const char *)found->at[NAMES])[i];
    return count;
}

static void point_to_tables(edgehar_model_t *model, const sections_t *found)
{
    model->gains = (const float *)found->at[GAINS];
    model->tensors = (const edgehar_tensor_t *)found->at[TENSORS];
    model->branches = (const edgehar_branch_t *)found->at[BRANCHES];
    model->nodes = (const edgehar_node_t *)found->at[NODES];
    model->taps = (const int16_t *)found->at[TAPS];
    model->weights = (const int8_t *)found->at[WEIGHTS];
    model->rescales = (const edgehar_rescale_t *)found->at[RESCALES];
    model->shifts = (const int8_t *)found->at[SHIFTS];
    model->reals = (const float *)found->at[REALS];
    model->profiles = (const edgehar_profile_t *)found->at[PROFILES];
    model->voters = (const edgehar_voter_t *)found->at[VOTERS];
    model->counting = EDGEHAR_WITH_COUNT ? (const uint16_t *)found->at[COUNTING] : NULL;
    model->triggers = (const edgehar_trigger_t *)found->at[TRIGGERS];
}

/* Returns 0 if the model needs code that this build leaves out. */
static int point_to_code(edgehar_model_t *model)
{
    model->step = NULL, model->listen = NULL, model->vote = NULL;
    model->count_sample = NULL, model->count_decision = NULL;
    model->spot_events = NULL, model->show_events = NULL;
#if EDGEHAR_WITH_INT8
    if (model->shape.is_int8) model->step = edgehar_int8_step;
#endif
#if EDGEHAR_WITH_FLOAT
    if (!model->shape.is_int8) model->step = edgehar_float_step;
#endif
#if EDGEHAR_WITH_VOTE
    if (model->shape.members) model->listen = edgehar_listen, model->vote = edgehar_vote;
#endif
#if EDGEHAR_WITH_COUNT
    if (model->counting) {
        model->count_sample = edgehar_count_sample, model->count_decision = edgehar_count_decision;
    }
#endif
#if EDGEHAR_WITH_EVENTS
    model->spot_events = edgehar_spot_events, model->show_events = edgehar_show_events;
#endif
    return model->step && (model->vote || !model->shape.members) && (model->spot_events || !model->triggers);
}

static const char *check_model(const edgehar_model_t *model, const sections_t *found)
{
    const edgehar_shape_t *shape = &model->shape;
    const uint32_t *bytes = found->bytes;
    const edgehar_lengths_t lengths = {bytes[TAPS] / 2, bytes[WEIGHTS], bytes[SHIFTS], bytes[REALS] / 4};
    const char *reason = edgehar_check_shape(shape);

    if (reason) return reason;
    EDGEHAR_REQUIRE(bytes[GAINS] == shape->channels * sizeof *model->gains &&
                        bytes[TENSORS] == shape->tensors * sizeof *model->tensors &&
                        bytes[BRANCHES] == shape->branches * sizeof *model->branches &&
                        bytes[NODES] == shape->nodes * sizeof *model->nodes &&
                        bytes[RESCALES] / sizeof *model->rescales == lengths.rescales &&
                        bytes[PROFILES] == shape->profiles * sizeof *model->profiles &&
                        bytes[VOTERS] == (EDGEHAR_VOTES(shape) ? shape->channels * sizeof *model->voters : 0),
                    "a table is not of the size that the shape states");
    EDGEHAR_REQUIRE(count_names(found) == shape->classes + shape->channels,
                    "it does not name each class and channel");
#if EDGEHAR_WITH_COUNT || EDGEHAR_WITH_EVENTS
    edgehar_model_t network = *model; /* whose memory ends where that of the events or the counter begins */
    model = &network;
#endif
#if EDGEHAR_WITH_COUNT
    if (model->counting) {
        if ((reason = edgehar_check_counting(model, bytes[COUNTING])) != NULL) return reason;
        network.shape.memory_bytes -= EDGEHAR_COUNTER_BYTES;
    }
#endif
#if EDGEHAR_WITH_EVENTS
    if (model->triggers) {
        EDGEHAR_REQUIRE(bytes[TRIGGERS] == shape->classes * sizeof *model->triggers &&
                            network.shape.memory_bytes >= shape->classes * EDGEHAR_EVENT_BYTES,
                        "its events do not fit it");
        network.shape.memory_bytes -= shape->classes * EDGEHAR_EVENT_BYTES;
    }
#endif
    return edgehar_check_tables(model, &lengths);
}

edgehar_status_t edgehar_load_with_reason(edgehar_model_t *model, const void *file, size_t bytes,
                                          const char **names, size_t most_names, const char **reason)
{
    sections_t found;
    edgehar_model_t loaded;
    const edgehar_status_t status = find_sections(&found, file, bytes);

    if (status != EDGEHAR_OK) return status;
    memcpy(&loaded.shape, found.at[SHAPE], sizeof loaded.shape);
    point_to_tables(&loaded, &found);
    if (!point_to_code(&loaded)) return EDGEHAR_UNSUPPORTED;
    if ((*reason = check_model(&loaded, &found)) != NULL) return EDGEHAR_BAD_MODEL;
    const uint32_t count = loaded.shape.classes + loaded.shape.channels;
    if (!model || !names || most_names < count) return EDGEHAR_BAD_MEMORY;

    const char *name = (const char *)found.at[NAMES];
    for (uint32_t i = 0; i < count; i++) {
        names[i] = name;
        while (*name++) continue;
    }
    loaded.class_names = names;
    loaded.channel_names = names + loaded.shape.classes;
    *model = loaded;
    return EDGEHAR_OK;
}

edgehar_status_t edgehar_load(edgehar_model_t *model, const void *file, size_t bytes, const char **names,
                              size_t most_names)
{
    const char *reason;
    return edgehar_load_with_reason(model, file, bytes, names, most_names, &reason);
}

size_t edgehar_name_count(const void *file, size_t bytes)
{
    sections_t found;
    return find_sections(&found, file, bytes) == EDGEHAR_OK ? count_names(&found) : 0;
}

size_t edgehar_memory_bytes(const edgehar_model_t *model)
{
    return model->shape.memory_bytes;
}
