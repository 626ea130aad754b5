/* The cyberpilot mixer: adds the Pi's stick offsets to the receiver's PPM. See docs/mixer.md. */
#include "arithmetic.h"
#include "board.h"
#include "mixer.h"

static struct mixer mixer;
static uint8_t status_wire[STATUS_WIRE_BYTES];

/* Each bit of a pattern lasts four frames, so a pattern repeats every 1.44 s. */
static bool led_is_lit(void)
{
    static const uint16_t PATTERNS[] = {
        [NO_RECEIVER] = 0x0000, /* dark */
        [MANUAL] = 0x0001,      /* one blip */
        [BLOCKED] = 0x00FF,     /* slow blink */
        [FALLBACK] = 0x5555,    /* fast blink */
        [ENGAGED] = 0xFFFF,     /* steady */
    };
    uint16_t pattern = PATTERNS[mixer.status.state];
    if (mixer.status.state == MANUAL && rules_may_engage(&mixer.rules))
        pattern = 0x0009; /* two blips */
    return pattern >> (mixer.status.sequence / 4 % 16) & 1;
}

/* Returns the time of the next frame. The pulses go first, because only they have a deadline. */
static uint32_t run_frame(uint32_t mix_us)
{
    if (board_reopen_input())
        mixer.receiver.broken = true; /* edges were missed */
    uint32_t next_us = mix_us + mixer_mix(&mixer, mix_us);
    if (mixer_is_sending(&mixer))
        board_send_frame(mix_us + OUTPUT_LEAD_US, &mixer.status.output);
    protocol_write_status(&mixer.status, status_wire);
    board_send_bytes(status_wire, STATUS_WIRE_BYTES);
    board_set_led(led_is_lit());
    board_set_alarm(next_us);
    board_feed_watchdog();
    return next_us;
}

int main(void)
{
    bool after_watchdog = board_init();
    uint32_t start_us = board_now_us();
    uint32_t mix_us = start_us + FRAME_US;
    mixer_init(&mixer, start_us, after_watchdog);
    board_set_alarm(mix_us);

    /* In order of urgency, one small job a turn: the UART can never delay a frame. The time is
     * read first so that every edge before a mix has been taken when the mix runs. */
    for (;;) {
        uint32_t now_us = board_now_us();
        uint32_t edge_us;
        uint8_t byte;
        if (board_take_edge(&edge_us))
            receiver_edge(&mixer.receiver, edge_us);
        else if (since_us(mix_us, now_us) >= 0)
            mix_us = run_frame(mix_us);
        else if (board_take_byte(&byte))
            mixer_receive(&mixer, now_us, byte);
        else
            board_sleep();
    }
}
