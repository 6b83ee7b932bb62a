/* Recognises activity in the board's samples, prints each decision, and answers `edgehar check-board`. */
#include "board.h"
#include "edgehar_link.h"
#include "edgehar_model.h"
@updates@#include "edgehar_update.h"

static uint32_t memory[EDGEHAR_MODEL_MEMORY_BYTES / 4];
static edgehar_stream_t stream;
static edgehar_link_t link;
@updates@static edgehar_update_t update;
static float scratch[EDGEHAR_LINK_FLOATS(EDGEHAR_MODEL_CHANNELS, EDGEHAR_MODEL_CLASSES)];
static float sample[EDGEHAR_MODEL_CHANNELS];

int main(void)
{
    const edgehar_options_t *options = board_init();

    if (edgehar_init(&stream, &edgehar_model, options, memory, sizeof memory) != EDGEHAR_OK) board_fail();
    edgehar_link_init(&link, &stream, options, scratch, board_write);
@updates@    edgehar_update_init(&update, &link, NULL); /* in a product, pass a check of a signature */
    for (;;) {
        for (int byte; (byte = board_read()) >= 0;) {
            edgehar_link_receive(&link, (uint8_t)byte);
@updates@            edgehar_update_receive(&update, (uint8_t)byte);
        }
        if (board_sample(sample)) edgehar_link_push(&link, sample); /* returns the decision, if one is due */
        else board_wait();
    }
}
