#include "protocol.h"

#define HEADER_BYTES 4
#define CRC_BYTES 2
#define COMMAND_BYTES 13
#define LIMITS_BYTES 4 /* tilt and yaw, which may follow a command */
#define LIFT_BYTES 2   /* may follow those */
#define CRC_START 0xFFFF

enum { READY = 1, GROUNDED = 2 };

/* CRC-16/CCITT-FALSE a byte at a time: x^16 + x^12 + x^5 + 1, with no table and no loop. */
static uint16_t crc_add(uint16_t crc, uint8_t byte)
{
    uint8_t top = (uint8_t)(crc >> 8) ^ byte;
    top ^= top >> 4;
    uint8_t high = (uint8_t)crc ^ (uint8_t)(top << 4) ^ (top >> 3);
    uint8_t low = (uint8_t)(top << 5) ^ top;
    return (uint16_t)high << 8 | low;
}

static uint16_t get_word(const uint8_t *at)
{
    return at[0] | (uint16_t)at[1] << 8;
}

static uint8_t *put_word(uint8_t *at, uint16_t word)
{
    at[0] = (uint8_t)word;
    at[1] = (uint8_t)(word >> 8);
    return at + 2;
}

static void append(struct reader *reader, uint8_t byte)
{
    if (reader->length < MAX_PACKET_BYTES)
        reader->packet[reader->length] = byte;
    if (reader->length <= MAX_PACKET_BYTES)
        reader->length++;
    reader->crc = crc_add(reader->crc, byte);
}

/* Unknown kinds, and bytes after the known fields, are skipped: later releases may add both. */
static enum heard parse(const struct reader *reader, struct command *command)
{
    const uint8_t *packet = reader->packet;
    if (reader->run_left || reader->crc || reader->length < HEADER_BYTES + CRC_BYTES ||
        reader->length > MAX_PACKET_BYTES)
        return HEARD_NOISE;
    if (packet[0] != VERSION)
        return HEARD_WRONG_VERSION;
    if (packet[1] != COMMAND_KIND)
        return HEARD_NOTHING;
    if (reader->length < HEADER_BYTES + COMMAND_BYTES + CRC_BYTES)
        return HEARD_NOISE;
    const uint8_t *payload = packet + HEADER_BYTES;
    command->step = get_word(packet + 2);
    command->ready = payload[0] & READY;
    command->grounded = payload[0] & GROUNDED;
    for (uint8_t axis = 0; axis < AXES; axis++)
        command->offsets_us[axis] = (int16_t)get_word(payload + 1 + 2 * axis);
    command->fallback_throttle_us = (int16_t)get_word(payload + 9);
    command->throttle_ceiling_us = (int16_t)get_word(payload + 11);
    command->limits = (struct limits){0};
    if (reader->length >= HEADER_BYTES + COMMAND_BYTES + LIMITS_BYTES + CRC_BYTES) {
        command->limits.tilt_us = (int16_t)get_word(payload + 13);
        command->limits.yaw_us = (int16_t)get_word(payload + 15);
    }
    if (reader->length >= HEADER_BYTES + COMMAND_BYTES + LIMITS_BYTES + LIFT_BYTES + CRC_BYTES)
        command->limits.lift_us = (int16_t)get_word(payload + 17);
    return HEARD_COMMAND;
}

enum heard protocol_read(struct reader *reader, uint8_t byte, struct command *command)
{
    if (byte == 0) {
        enum heard heard = reader->started ? parse(reader, command) : HEARD_NOTHING;
        reader->started = false;
        return heard;
    }
    if (!reader->started) {
        reader->started = true;
        reader->length = 0;
        reader->crc = CRC_START;
        reader->run_left = byte;
    } else if (reader->run_left == 0) {
        append(reader, 0);
        reader->run_left = byte;
    } else {
        append(reader, byte);
    }
    reader->run_left--;
    return HEARD_NOTHING;
}

/* The packet lies in wire[2] to wire[STATUS_WIRE_BYTES - 2]. Each zero in it, and wire[1],
 * becomes the distance to the next zero. */
static void stuff(uint8_t wire[STATUS_WIRE_BYTES])
{
    wire[0] = wire[1] = wire[STATUS_WIRE_BYTES - 1] = 0;
    uint8_t next_zero = STATUS_WIRE_BYTES - 1;
    for (uint8_t i = next_zero - 1; i > 0; i--) {
        if (wire[i] == 0) {
            wire[i] = next_zero - i;
            next_zero = i;
        }
    }
}

_Static_assert(STATUS_WIRE_BYTES == 3 + HEADER_BYTES + 4 + 2 * (CHANNELS + AXES) + LIMITS_BYTES +
                                        LIFT_BYTES + CRC_BYTES,
               "a status must fill its buffer exactly");

void protocol_write_status(const struct status *status, uint8_t wire[STATUS_WIRE_BYTES])
{
    uint8_t *packet = wire + 2;
    uint8_t *at = packet;
    *at++ = VERSION;
    *at++ = STATUS_KIND;
    at = put_word(at, status->sequence);
    *at++ = status->state;
    *at++ = status->switch_on;
    at = put_word(at, status->faults);
    for (uint8_t i = 0; i < CHANNELS; i++)
        at = put_word(at, status->sticks.us[i]);
    for (uint8_t i = 0; i < AXES; i++)
        at = put_word(at, status->output.us[i]);
    at = put_word(at, status->limits.tilt_us);
    at = put_word(at, status->limits.yaw_us);
    at = put_word(at, status->limits.lift_us);
    uint16_t crc = CRC_START;
    while (packet < at)
        crc = crc_add(crc, *packet++);
    at[0] = (uint8_t)(crc >> 8); /* high byte first, so that the reader's remainder is zero */
    at[1] = (uint8_t)crc;
    stuff(wire);
}
