#include "receiver.h"

#include "arithmetic.h"

void receiver_init(struct receiver *receiver, uint32_t now_us)
{
    /* Power may come in the middle of a frame. */
    *receiver = (struct receiver){.in_frame = true, .broken = true, .edge_us = now_us};
}

/* A spike or a lost marker can leave every width in range, but it changes the count. */
static bool frame_is_sound(struct receiver *receiver)
{
    uint8_t count = receiver->count;
    if (receiver->broken || count < MIN_CHANNELS) {
        receiver->run_frames = 0;
        return false;
    }
    receiver->frame_start_us = receiver->start_us;
    receiver->timed = true;
    if (count != receiver->run_count) {
        receiver->run_count = count;
        receiver->run_frames = 0;
    }
    uint8_t needed = receiver->locked_count ? RELOCK_FRAMES : LOCK_FRAMES;
    if (count != receiver->locked_count && ++receiver->run_frames >= needed)
        receiver->locked_count = count;
    return count == receiver->locked_count;
}

/* A frame is judged as soon as its sync gap is certain, without waiting for the gap to end. */
static void notice_sync(struct receiver *receiver, uint32_t now_us)
{
    if (!receiver->in_frame || since_us(receiver->edge_us, now_us) <= SYNC_US)
        return;
    receiver->in_frame = false;
    if (frame_is_sound(receiver)) {
        /* Channels that the receiver lacks read low: switches off. */
        for (uint8_t i = 0; i < CHANNELS; i++)
            receiver->sticks.us[i] = i < receiver->count ? receiver->arriving.us[i] : STICK_MIN_US;
        receiver->uses_left = 1 + HOLD_FRAMES;
    } else if (receiver->locked_count) {
        receiver->glitched = true;
    }
}

void receiver_edge(struct receiver *receiver, uint32_t at_us)
{
    notice_sync(receiver, at_us);
    int32_t width_us = since_us(receiver->edge_us, at_us);
    receiver->edge_us = at_us;
    if (!receiver->in_frame) {
        receiver->in_frame = true;
        receiver->broken = false;
        receiver->count = 0;
        receiver->start_us = at_us;
    } else if (width_us > MIN_WIDTH_US && width_us < MAX_WIDTH_US &&
               receiver->count < MAX_CHANNELS) {
        if (receiver->count < CHANNELS)
            receiver->arriving.us[receiver->count] = (int16_t)width_us;
        receiver->count++;
    } else {
        receiver->broken = true;
    }
}

struct frame receiver_take(struct receiver *receiver, uint32_t now_us)
{
    notice_sync(receiver, now_us);
    if (receiver->uses_left == 0)
        return (struct frame){{0}};
    receiver->uses_left--;
    return receiver->sticks;
}
