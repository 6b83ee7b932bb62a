/* edgehar's docs/serial-link.md has the protocol. */
#include "edgehar_update.h"

#include "edgehar_link_lines.h"
#include "loader/edgehar_load.h"

static int reads_the_same_sensor(const edgehar_model_t *model, const edgehar_model_t *running)
{
    if (model->shape.rate_hz != running->shape.rate_hz) return 0;
    if (model->shape.channels != running->shape.channels) return 0;
    for (uint32_t i = 0; i < model->shape.channels; i++) {
        if (strcmp(model->channel_names[i], running->channel_names[i])) return 0;
    }
    return 1;
}

/* Only the spare slot is written until edgehar_init succeeds, and that writes nothing if it refuses. */
uint32_t edgehar_update_use(edgehar_update_t *update, const void *file, size_t bytes)
{
    edgehar_link_t *link = update->link;
    edgehar_slot_t *slot = &update->slots[update->spare];
    edgehar_status_t status;

    if (update->trust && !update->trust(file, bytes)) return EDGEHAR_UPDATE_UNTRUSTED;
    if (edgehar_name_count(file, bytes) > EDGEHAR_UPDATE_NAMES) return EDGEHAR_UPDATE_MANY_NAMES;
    status = edgehar_load(&slot->model, file, bytes, slot->names, EDGEHAR_UPDATE_NAMES);
    if (status != EDGEHAR_OK) return status;
    if (!reads_the_same_sensor(&slot->model, link->stream->model)) return EDGEHAR_UPDATE_OTHER_SENSOR;
    if (edgehar_memory_bytes(&slot->model) > sizeof update->memory) return EDGEHAR_UPDATE_LARGE_MEMORY;
    status = edgehar_init(link->stream, &slot->model, link->options, update->memory, sizeof update->memory);
    if (status != EDGEHAR_OK) return status;

    edgehar_link_init(link, link->stream, link->options, update->scratch, link->write);
    update->file = file;
    update->bytes = bytes;
    update->spare = !update->spare;
    update->expected = update->received = 0;
    return EDGEHAR_OK;
}

static uint32_t begin(edgehar_update_t *update, uint32_t bytes)
{
    const int fits = bytes <= sizeof update->slots[0].file;
    update->expected = fits ? bytes : 0;
    update->received = 0;
    update->verdict = EDGEHAR_TRUNCATED;
    return fits ? EDGEHAR_OK : EDGEHAR_UPDATE_LARGE_FILE;
}

/* A piece that comes twice, because its answer was lost, is written over itself. */
static uint32_t store(edgehar_update_t *update, uint32_t offset, uint32_t bytes)
{
    if (offset > update->received || bytes > update->expected - offset) return EDGEHAR_TRUNCATED;
    memcpy((uint8_t *)update->slots[update->spare].file + offset, update->piece, bytes);
    update->received = offset + bytes;
    return EDGEHAR_OK;
}

/* A file is judged once. If the answer is lost, the next request gets the same. */
static uint32_t finish(edgehar_update_t *update)
{
    if (update->expected && update->received == update->expected) {
        update->verdict = edgehar_update_use(update, update->slots[update->spare].file, update->received);
        update->expected = update->received = 0;
    }
    return update->verdict;
}

static void answer(const edgehar_update_t *update, uint32_t status)
{
    line_t line = {update->link->write, 0, 0, {0}};
    put(&line, '#');
    put(&line, (char)update->reader.command);
    put_word(&line, update->reader.number);
    put_word(&line, status);
    if (update->reader.command == 'U') {
        put_word(&line, sizeof update->slots[0].file);
        put_word(&line, sizeof update->memory);
        put_word(&line, EDGEHAR_UPDATE_NAMES);
    }
    put_checksum(&line);
}

int edgehar_update_receive(edgehar_update_t *update, uint8_t byte)
{
    edgehar_reader_t *reader = &update->reader;
    const uint8_t spare = update->spare;

    if (!read_command(reader, byte, update->piece, sizeof update->piece / 4) || !reader->words) return 0;
    if (reader->command == 'U') answer(update, begin(update, reader->number));
    if (reader->command == 'D') answer(update, store(update, reader->number, 4 * (reader->words - 1)));
    if (reader->command == 'C') answer(update, finish(update));
    return update->spare != spare;
}

void edgehar_update_init(edgehar_update_t *update, edgehar_link_t *link, edgehar_trust_t trust)
{
    memset(update, 0, sizeof *update);
    update->link = link;
    update->trust = trust;
    update->verdict = EDGEHAR_TRUNCATED;
}
