#include "rules.h"

#include "arithmetic.h"

static const int16_t USUAL_LIMITS_US[AXES] = {
    [ROLL_CHANNEL] = TILT_LIMIT_US,
    [PITCH_CHANNEL] = TILT_LIMIT_US,
    [THROTTLE_CHANNEL] = THROTTLE_LIMIT_US,
    [YAW_CHANNEL] = YAW_LIMIT_US,
};

void rules_init(struct rules *rules)
{
    *rules = (struct rules){
        .state = NO_RECEIVER,
        .limits = {TILT_LIMIT_US, YAW_LIMIT_US, THROTTLE_LIMIT_US},
    };
}

bool rules_may_engage(const struct rules *rules)
{
    return rules->link_alive && rules->command.ready;
}

/* The fallback is settled here, once. A Pi that restarts in the air and believes that it is on
 * the ground has no say in it. */
static void fall_back(struct rules *rules)
{
    if (rules->state != ENGAGED)
        return;
    rules->state = FALLBACK;
    rules->held_down = rules->command.grounded;
    rules->fallback_us = rules->held_down ? 0 : rules->command.fallback_throttle_us;
}

static void notice_silence(struct rules *rules, uint32_t now_us)
{
    if (rules->link_alive && since_us(rules->fresh_us, now_us) >= SILENCE_US) {
        rules->link_alive = false;
        fall_back(rules);
    }
}

void rules_command(struct rules *rules, uint32_t now_us, const struct command *command)
{
    notice_silence(rules, now_us);
    /* The first command heard may be a dead loop's repeat, so it only sets the count. So does
     * any stale one during silence, which lets a restarted Pi count from zero again. */
    bool fresh = rules->step_known && (int16_t)(command->step - rules->step) > 0;
    if (fresh || !rules->link_alive) {
        rules->step = command->step;
        rules->step_known = true;
    }
    if (!fresh)
        return;
    rules->command = *command;
    rules->fresh_us = now_us;
    rules->link_alive = true;
    if (!command->ready)
        fall_back(rules);
}

/* Only in MANUAL, which includes the start of the frame that engages. So the limits of a flight
 * are those of the command that it was engaged on, and none is left over from an earlier Pi. */
static void adopt_limits(struct rules *rules)
{
    if (rules->state != MANUAL)
        return;
    const struct limits *asked = &rules->command.limits;
    rules->limits.tilt_us = clamp(asked->tilt_us, TILT_LIMIT_US, MAX_TILT_LIMIT_US);
    rules->limits.yaw_us = clamp(asked->yaw_us, YAW_LIMIT_US, MAX_YAW_LIMIT_US);
    rules->limits.lift_us = clamp(asked->lift_us, THROTTLE_LIMIT_US, MAX_LIFT_LIMIT_US);
}

/* ENGAGED is reached only from MANUAL, and MANUAL only by a live receiver with the switch off. */
static void follow_human(struct rules *rules, const struct frame *sticks)
{
    int16_t throttle_us = sticks->us[THROTTLE_CHANNEL];
    if (throttle_us < THROTTLE_FAILSAFE_US) {
        fall_back(rules); /* so that a landed vehicle does not leap when the radio is back */
        rules->state = NO_RECEIVER;
        return;
    }
    if (!switch_is_on(sticks))
        rules->state = MANUAL;
    else if (rules->state == MANUAL)
        rules->state = rules_may_engage(rules) ? ENGAGED : BLOCKED;
    else if (rules->state == NO_RECEIVER)
        rules->state = rules->held_down ? FALLBACK : BLOCKED;
    if (rules->state == MANUAL || throttle_us < THROTTLE_LOW_US)
        rules->held_down = false;
}

/* Every gesture needs low throttle. Offsets are zero with the stick at idle or below and cannot
 * take the throttle below idle, so they neither make nor spoil one. Above idle they fade in,
 * so that the output does not jump as the stick leaves minimum. A wider lift keeps the usual
 * gain and fades over more of the stick, because the human lands on that slope. */
static uint16_t add_offsets(const struct rules *rules, struct frame *frame,
                            const int16_t offsets_us[AXES])
{
    const int16_t limits_us[AXES] = {
        [ROLL_CHANNEL] = rules->limits.tilt_us,
        [PITCH_CHANNEL] = rules->limits.tilt_us,
        [THROTTLE_CHANNEL] = THROTTLE_LIMIT_US,
        [YAW_CHANNEL] = rules->limits.yaw_us,
    };
    uint16_t faults = 0;
    int16_t above_idle_us = greater(0, frame->us[THROTTLE_CHANNEL] - IDLE_US);
    for (uint8_t axis = 0; axis < AXES; axis++) {
        int16_t gain = limits_us[axis] > USUAL_LIMITS_US[axis] ? WIDE_FADE_GAIN : FADE_GAIN;
        bool lifting = axis == THROTTLE_CHANNEL && offsets_us[axis] > 0;
        int16_t most_us = lifting ? rules->limits.lift_us : limits_us[axis];
        if (offsets_us[axis] > most_us || offsets_us[axis] < -most_us)
            faults = OFFSET_LIMITED;
        int16_t reach_us = lesser(most_us, gain * above_idle_us);
        int16_t stick_us = frame->us[axis];
        int16_t floor_us = axis == THROTTLE_CHANNEL ? IDLE_US : STICK_MIN_US;
        frame->us[axis] = clamp(stick_us + clamp(offsets_us[axis], -reach_us, reach_us),
                                lesser(stick_us, floor_us), greater(stick_us, STICK_MAX_US));
    }
    return faults;
}

/* The ceiling is never more than one slew step below the last output. So it rises at once, pulls
 * a flying vehicle's throttle down only slowly, and is in place as a stick leaves minimum. */
static void apply_ceiling(const struct rules *rules, struct frame *frame, int16_t wanted_us)
{
    if (wanted_us >= STICK_MAX_US)
        return;
    int16_t ceiling_us = greater(greater(wanted_us, IDLE_US), rules->throttle_us - CEILING_SLEW_US);
    frame->us[THROTTLE_CHANNEL] = lesser(frame->us[THROTTLE_CHANNEL], ceiling_us);
}

uint16_t rules_mix(struct rules *rules, uint32_t now_us, struct frame *frame)
{
    notice_silence(rules, now_us);
    adopt_limits(rules);
    follow_human(rules, frame);
    uint16_t faults = rules->link_alive ? 0 : LINK_SILENT;
    if (rules->state == ENGAGED) {
        faults |= add_offsets(rules, frame, rules->command.offsets_us);
        apply_ceiling(rules, frame, rules->command.throttle_ceiling_us);
    } else if (rules->state == FALLBACK) {
        int16_t offsets_us[AXES] = {[THROTTLE_CHANNEL] = rules->fallback_us};
        faults |= add_offsets(rules, frame, offsets_us);
        if (rules->held_down)
            apply_ceiling(rules, frame, IDLE_US);
    } else if (rules->state == NO_RECEIVER) {
        faults |= RECEIVER_LOST;
    }
    rules->throttle_us = frame->us[THROTTLE_CHANNEL];
    return faults;
}
