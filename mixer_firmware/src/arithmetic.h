/* Small integer functions. Times are microseconds on a clock that wraps every 72 minutes. */
#pragma once

#include <stdint.h>

static inline int16_t lesser(int16_t a, int16_t b) { return a < b ? a : b; }

static inline int16_t greater(int16_t a, int16_t b) { return a > b ? a : b; }

static inline int16_t clamp(int16_t value, int16_t low, int16_t high)
{
    return greater(low, lesser(value, high));
}

/* Negative if `then_us` is still to come. */
static inline int32_t since_us(uint32_t then_us, uint32_t now_us)
{
    return (int32_t)(now_us - then_us);
}
