/* Decodes the receiver's PPM from the times of its rising edges. Markers have one width, so
 * like edges are a channel apart in either polarity. */
#pragma once

#include "messages.h"

struct receiver {
    /* The frame that is arriving. */
    bool in_frame;
    bool broken;
    uint8_t count;
    uint32_t start_us;
    uint32_t edge_us;
    struct frame arriving;

    /* The channel count that is trusted, and a run of frames with another. */
    uint8_t locked_count;
    uint8_t run_count;
    uint8_t run_frames;

    /* The last sound frame. */
    struct frame sticks;
    uint8_t uses_left;

    /* News, for the caller to read and clear. */
    bool glitched;
    bool timed;
    uint32_t frame_start_us; /* of the newest well-formed frame, if `timed` */
};

void receiver_init(struct receiver *receiver, uint32_t now_us);
void receiver_edge(struct receiver *receiver, uint32_t at_us);

/* The sticks for one output frame; zeros when the receiver is lost. */
struct frame receiver_take(struct receiver *receiver, uint32_t now_us);
