#include "mixer.h"

#include "arithmetic.h"

void mixer_init(struct mixer *mixer, uint32_t now_us, bool after_watchdog)
{
    *mixer = (struct mixer){
        .status.sequence = UINT16_MAX, /* so that the first is zero */
        .lasting_faults = after_watchdog ? WATCHDOG_RESET : 0,
    };
    receiver_init(&mixer->receiver, now_us);
    rules_init(&mixer->rules);
}

void mixer_receive(struct mixer *mixer, uint32_t now_us, uint8_t byte)
{
    struct command command;
    enum heard heard = protocol_read(&mixer->reader, byte, &command);
    if (heard == HEARD_COMMAND)
        rules_command(&mixer->rules, now_us, &command);
    else if (heard == HEARD_NOISE)
        mixer->new_faults |= LINK_NOISE;
    else if (heard == HEARD_WRONG_VERSION)
        mixer->new_faults |= WRONG_VERSION;
}

/* The output keeps its own period, but drifts until each mix comes just after an input frame is
 * complete. That is the least delay for a 22.5 ms receiver; any other gets its newest frame. */
static uint16_t next_period_us(struct mixer *mixer, uint32_t now_us)
{
    if (!mixer->receiver.timed)
        return FRAME_US;
    mixer->receiver.timed = false;
    int32_t early_us = MIX_DELAY_US - since_us(mixer->receiver.frame_start_us, now_us);
    while (early_us < -FRAME_US / 2)
        early_us += FRAME_US;
    int16_t trim_us = mixer_is_sending(mixer) ? TRIM_US : SILENT_TRIM_US;
    return FRAME_US + clamp((int16_t)early_us, -trim_us, trim_us);
}

uint16_t mixer_mix(struct mixer *mixer, uint32_t now_us)
{
    struct status *status = &mixer->status;
    status->sticks = receiver_take(&mixer->receiver, now_us);
    status->output = status->sticks;
    status->faults = rules_mix(&mixer->rules, now_us, &status->output);
    status->faults |= mixer->new_faults | mixer->lasting_faults;
    if (mixer->receiver.glitched)
        status->faults |= RECEIVER_GLITCH;
    mixer->receiver.glitched = false;
    mixer->new_faults = 0;
    status->state = mixer->rules.state;
    status->limits = mixer->rules.limits;
    status->switch_on = switch_is_on(&status->sticks);
    status->sequence++;
    return next_period_us(mixer, now_us);
}
