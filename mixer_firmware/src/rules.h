/* The safety rules: who may move which stick, how far, and when. */
#pragma once

#include "messages.h"

struct rules {
    enum state state;
    struct limits limits;   /* in force */
    struct command command; /* the last fresh one */
    uint32_t fresh_us;      /* when it came */
    bool link_alive;        /* it came less than SILENCE_US ago */
    bool step_known;
    uint16_t step;       /* a command is fresh if it is ahead of this */
    bool held_down;      /* autonomy failed on the ground, and the human has not acted yet */
    int16_t fallback_us; /* the throttle offset in FALLBACK */
    int16_t throttle_us; /* the last throttle sent */
};

void rules_init(struct rules *rules);
void rules_command(struct rules *rules, uint32_t now_us, const struct command *command);
bool rules_may_engage(const struct rules *rules);

/* Call once a frame. Turns `frame` from sticks into output, and returns fault bits. */
uint16_t rules_mix(struct rules *rules, uint32_t now_us, struct frame *frame);

static inline bool switch_is_on(const struct frame *sticks)
{
    return sticks->us[SWITCH_CHANNEL] > SWITCH_ON_US;
}
