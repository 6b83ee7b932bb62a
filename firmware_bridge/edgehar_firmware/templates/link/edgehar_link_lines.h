/* Private: writing and reading the serial link's lines, each of which ends with its checksum. */
#ifndef EDGEHAR_LINK_LINES_H
#define EDGEHAR_LINK_LINES_H

#include <string.h>

#include "edgehar_link.h"

enum { IDLE, COMMAND, WORDS, CHECKSUM };

typedef struct {
    edgehar_write_t write;
    uint32_t checksum;
    size_t length;
    char text[32]; /* a USB port sends a packet for each write */
} line_t;

static uint32_t crc32_with(uint32_t crc, uint8_t byte)
{
    crc = ~crc ^ byte;
    for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? 0xEDB88320u : 0);
    return ~crc;
}

static void put(line_t *line, char letter)
{
    line->checksum = crc32_with(line->checksum, (uint8_t)letter);
    line->text[line->length++] = letter;
    if (letter == '\n' || line->length == sizeof line->text) {
        line->write(line->text, line->length);
        line->length = 0;
    }
}

static void put_hex(line_t *line, uint32_t value, int digits)
{
    while (digits--) put(line, "0123456789abcdef"[(value >> 4 * digits) & 15]);
}

static void put_word(line_t *line, uint32_t value)
{
    put(line, ' ');
    put_hex(line, value, 8);
}

static void put_checksum(line_t *line)
{
    const uint32_t checksum = line->checksum;
    put(line, '*');
    put_hex(line, checksum, 8);
    put(line, '\n');
}

static void end_word(edgehar_reader_t *reader, void *values, uint32_t most)
{
    if (!reader->words) reader->number = reader->word;
    else if (reader->words > most) reader->state = IDLE;
    else memcpy((char *)values + 4 * (reader->words - 1), &reader->word, sizeof reader->word);
    reader->words++;
}

/* Returns 1 when a command is whole and its checksum is right. The words after its number are then in
 * `values`. A command with more than `most` of them is passed over. */
static int read_command(edgehar_reader_t *reader, uint8_t byte, void *values, uint32_t most)
{
    const int digit = byte >= '0' && byte <= '9'   ? byte - '0'
                      : byte >= 'a' && byte <= 'f' ? byte - 'a' + 10
                                                   : -1;

    if (byte == '>') {
        reader->state = COMMAND;
        reader->checksum = reader->words = reader->digits = 0;
    } else if (reader->state == COMMAND) {
        reader->command = byte;
        reader->state = WORDS;
    } else if (reader->state != IDLE && digit >= 0) {
        reader->word = reader->word << 4 | (uint32_t)digit;
        reader->digits = (reader->digits + 1) % 8;
        if (!reader->digits && reader->state == WORDS) {
            end_word(reader, values, most);
        } else if (!reader->digits) {
            reader->state = IDLE;
            if (reader->word == reader->checksum) return 1;
        }
    } else if (reader->state == WORDS && !reader->digits && byte == '*') {
        reader->state = CHECKSUM;
    } else if (byte != ' ') {
        reader->state = IDLE;
    }
    if (reader->state != CHECKSUM) reader->checksum = crc32_with(reader->checksum, byte);
    return 0;
}

#endif
