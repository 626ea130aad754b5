/* What the Pi and the mixer tell each other. The numbers in the enums go on the wire. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "settings.h"

enum state { MANUAL, BLOCKED, ENGAGED, FALLBACK, NO_RECEIVER };

enum fault {
    LINK_SILENT = 1,
    LINK_NOISE = 2,
    RECEIVER_LOST = 4,
    RECEIVER_GLITCH = 8,
    WATCHDOG_RESET = 16,
    WRONG_VERSION = 32,
    OFFSET_LIMITED = 64,
};

struct limits {
    int16_t tilt_us;
    int16_t yaw_us;
    int16_t lift_us; /* the throttle's, upwards */
};

struct command {
    uint16_t step;
    bool ready;
    bool grounded;
    int16_t offsets_us[AXES];
    int16_t fallback_throttle_us;
    int16_t throttle_ceiling_us;
    struct limits limits; /* asked for; zero where the command names none */
};

/* One PPM frame. All zeros stands for no pulses. */
struct frame {
    int16_t us[CHANNELS];
};

struct status {
    uint16_t sequence;
    enum state state;
    bool switch_on;
    uint16_t faults;
    struct frame sticks;
    struct frame output;
    struct limits limits; /* in force */
};
