/* The ATmega328P's pins, timer, UART and watchdog. */
#pragma once

#include "messages.h"

/* Starts everything. Returns true if the watchdog ended the last run. */
bool board_init(void);

/* Must be called at least every 32 ms. */
uint32_t board_now_us(void);

/* Each returns false if nothing is waiting. */
bool board_take_edge(uint32_t *at_us);
bool board_take_byte(uint8_t *byte);

/* Call once a frame. Returns true if the input was shut for sending too many edges. */
bool board_reopen_input(void);

/* Sends one frame, then leaves the pin low. A frame that is too late is left out whole. */
void board_send_frame(uint32_t start_us, const struct frame *frame);

/* `bytes` must stay unchanged until they are sent. */
void board_send_bytes(const uint8_t *bytes, uint8_t count);

void board_set_led(bool lit);

/* The alarm must be less than 32 ms ahead. Sleep ends at the alarm or at any input. */
void board_set_alarm(uint32_t at_us);
void board_sleep(void);

void board_feed_watchdog(void);
