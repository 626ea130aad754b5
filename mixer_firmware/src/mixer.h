/* Joins receiver, link and rules. Like them it touches no register, so it also runs on a PC. */
#pragma once

#include "protocol.h"
#include "receiver.h"
#include "rules.h"

struct mixer {
    struct receiver receiver;
    struct reader reader;
    struct rules rules;
    struct status status; /* of the last mix; holds the frame to send */
    uint16_t new_faults;
    uint16_t lasting_faults;
};

void mixer_init(struct mixer *mixer, uint32_t now_us, bool after_watchdog);
void mixer_receive(struct mixer *mixer, uint32_t now_us, uint8_t byte);

/* Mixes one frame into `mixer->status`, and returns the time until the next is due. */
uint16_t mixer_mix(struct mixer *mixer, uint32_t now_us);

static inline bool mixer_is_sending(const struct mixer *mixer)
{
    return mixer->status.output.us[THROTTLE_CHANNEL] != 0;
}
