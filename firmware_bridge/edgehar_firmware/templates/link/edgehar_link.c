/* edgehar's docs/serial-link.md has the protocol. */
#include "edgehar_link.h"

#include "edgehar_link_lines.h"

#define PATIENCE_SECONDS 5

static void put_text(line_t *line, const char *text)
{
    while (*text) put(line, *text++);
}

static void put_bits(line_t *line, float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    put_word(line, bits);
}

/* With its last `decimals` digits behind a point. */
static void put_number(line_t *line, uint64_t value, int decimals)
{
    char digits[20];
    int count = 0;
    for (; value || count <= decimals; value /= 10) digits[count++] = (char)('0' + value % 10);
    while (count--) {
        put(line, digits[count]);
        if (count && count == decimals) put(line, '.');
    }
}

/* JSON has no NaN, which a float model can come to. */
static void put_real(line_t *line, float value)
{
    if (value >= 0 && value < 4e6f) put_number(line, (uint32_t)(value * 1000 + 0.5f), 3);
    else put_text(line, "null");
}

/* A JSON string. Control characters are spelt out, so that a name cannot end a line or steer a terminal. */
static void put_name(line_t *line, const char *name)
{
    put(line, '"');
    for (const uint8_t *at = (const uint8_t *)name; *at; at++) {
        const int high_control = at[0] == 0xC2 && at[1] >= 0x80 && at[1] < 0xA0;
        if (high_control || *at < ' ' || *at == 0x7F || *at == '"' || *at == '\\') {
            put_text(line, "\\u");
            put_hex(line, high_control ? *++at : *at, 4);
        } else {
            put(line, (char)*at);
        }
    }
    put(line, '"');
}

static void put_event(line_t *line, const char *key, const edgehar_model_t *model, int activity)
{
    if (activity == EDGEHAR_NONE) return;
    put_text(line, key);
    put_name(line, model->class_names[activity]);
}

void edgehar_print_decision(const edgehar_stream_t *stream, edgehar_write_t write)
{
    const edgehar_decision_t *decision = &stream->decision;
    const float rate = stream->model->shape.rate_hz;
    const uint32_t millihertz = rate < 0.001f ? 1
                                : rate > 4e6f ? 4000000000u
                                              : (uint32_t)(rate * 1000 + 0.5f);
    line_t line = {write, 0, 0, {0}};

    put_text(&line, "{\"time\":");
    put_number(&line, decision->end * 1000000 / millihertz, 3);
    put_text(&line, ",\"label\":");
    put_name(&line, stream->model->class_names[decision->label]);
    put_text(&line, ",\"confidence\":");
    put_real(&line, decision->confidence);
    put_text(&line, decision->known ? ",\"known\":true" : ",\"known\":false");
    put_text(&line, ",\"novelty\":");
    put_real(&line, decision->novelty);
    put_event(&line, ",\"ended\":", stream->model, decision->ended);
    put_event(&line, ",\"started\":", stream->model, decision->started);
    put_event(&line, ",\"event\":", stream->model, decision->event);
    if (decision->count) {
        put_text(&line, ",\"count\":");
        put_number(&line, decision->count, 0);
    }
    put_text(&line, "}\n");
}

static void restart(edgehar_link_t *link, const edgehar_options_t *options)
{
    edgehar_stream_t *stream = link->stream;
    edgehar_init(stream, stream->model, options, stream->memory, stream->model->shape.memory_bytes);
}

/* The oldest that can carry the model's decisions, so that programs written for protocol 1 go on working. */
static uint32_t protocol(const edgehar_model_t *model)
{
    return model->triggers || model->counting ? 2 : 1;
}

static void answer_hello(edgehar_link_t *link, line_t *line)
{
    const edgehar_shape_t *shape = &link->stream->model->shape;
    restart(link, NULL);
    put_word(line, protocol(link->stream->model));
    put_word(line, shape->channels);
    put_word(line, shape->classes);
    put_word(line, shape->window);
    put_bits(line, shape->rate_hz);
}

/* A sample that comes twice, because its answer was lost, is answered twice and pushed once. */
static void answer_sample(edgehar_link_t *link, line_t *line)
{
    edgehar_stream_t *stream = link->stream;
    const edgehar_decision_t *decision = &stream->decision;

    if (link->reader.number != stream->samples) edgehar_push(stream, link->scratch);
    if (decision->end != link->reader.number) return;
    put_word(line, decision->label);
    put_word(line, decision->known);
    put_word(line, (uint32_t)decision->started);
    put_word(line, (uint32_t)decision->ended);
    if (protocol(stream->model) >= 2) {
        put_word(line, (uint32_t)decision->event);
        put_word(line, decision->count);
    }
    put_bits(line, decision->confidence);
    put_bits(line, decision->novelty);
    edgehar_logits(stream, link->scratch);
    for (uint32_t i = 0; i < stream->model->shape.classes; i++) put_bits(line, link->scratch[i]);
    put(line, ' ');
    put_name(line, stream->model->class_names[decision->label]);
}

static int is_next_sample(const edgehar_link_t *link)
{
    const edgehar_stream_t *stream = link->stream;
    return link->reader.command == 'S' && link->patience &&
           link->reader.words == 1 + stream->model->shape.channels && link->reader.number &&
           (link->reader.number == stream->samples || link->reader.number == stream->samples + 1);
}

static void obey(edgehar_link_t *link)
{
    line_t line = {link->write, 0, 0, {0}};
    const int is_bare =
        link->reader.words == 1 && (link->reader.command == 'H' || link->reader.command == 'Q');

    if (!is_bare && !is_next_sample(link)) return;
    put(&line, '#');
    put(&line, (char)link->reader.command);
    put_word(&line, link->reader.number);
    if (link->reader.command == 'H') answer_hello(link, &line);
    else if (link->reader.command == 'S') answer_sample(link, &line);
    else if (link->patience) restart(link, link->options);
    put_checksum(&line);

    const float seconds_worth = link->stream->model->shape.rate_hz * PATIENCE_SECONDS;
    link->patience = link->reader.command == 'Q' ? 0
                     : seconds_worth < 1e9f      ? 2 + (uint32_t)seconds_worth
                                                 : 1000000000;
}

void edgehar_link_receive(edgehar_link_t *link, uint8_t byte)
{
    if (read_command(&link->reader, byte, link->scratch, link->stream->model->shape.channels)) obey(link);
}

void edgehar_link_init(edgehar_link_t *link, edgehar_stream_t *stream, const edgehar_options_t *options,
                       float *scratch, edgehar_write_t write)
{
    memset(link, 0, sizeof *link);
    link->stream = stream;
    link->options = options;
    link->scratch = scratch;
    link->write = write;
}

const edgehar_decision_t *edgehar_link_push(edgehar_link_t *link, const float *sample)
{
    if (link->patience) {
        if (!--link->patience) restart(link, link->options);
        return NULL;
    }
    const edgehar_decision_t *decision = edgehar_push(link->stream, sample);
    if (decision) {
        link->write("# ", 2);
        edgehar_print_decision(link->stream, link->write);
    }
    return decision;
}

int edgehar_link_busy(const edgehar_link_t *link)
{
    return link->patience != 0;
}
