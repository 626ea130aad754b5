/* The UART's bytes, as laid out in docs/mixer.md: COBS between zeros, a header and a CRC. */
#pragma once

#include "messages.h"

#define VERSION 1
#define COMMAND_KIND 0x01
#define STATUS_KIND 0x81
#define MAX_PACKET_BYTES 64
#define STATUS_WIRE_BYTES 43

/* All zeros is a reader at the start of a packet. */
struct reader {
    bool started;
    uint8_t run_left; /* bytes until the next COBS code */
    uint8_t length;   /* stops at one past the most that fits */
    uint16_t crc;
    uint8_t packet[MAX_PACKET_BYTES];
};

enum heard { HEARD_NOTHING, HEARD_COMMAND, HEARD_NOISE, HEARD_WRONG_VERSION };

/* Fills `command` if it returns HEARD_COMMAND. No byte takes long, whatever came before it. */
enum heard protocol_read(struct reader *reader, uint8_t byte, struct command *command);

void protocol_write_status(const struct status *status, uint8_t wire[STATUS_WIRE_BYTES]);
