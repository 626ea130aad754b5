/* The firmware's logic behind plain functions, so that host_logic.py can run it on this computer. */
#include <stdlib.h>
#include <string.h>

#include "mixer.h"

void __gcov_dump(void);

size_t host_size(void) { return sizeof(struct mixer); }

void host_edge(struct mixer *mixer, uint32_t at_us) { receiver_edge(&mixer->receiver, at_us); }

uint16_t host_mix(struct mixer *mixer, uint32_t now_us, struct frame *output, uint8_t *wire)
{
    uint16_t period_us = mixer_mix(mixer, now_us);
    *output = mixer->status.output;
    protocol_write_status(&mixer->status, wire);
    return period_us;
}

void host_write_coverage(void) { __gcov_dump(); }
