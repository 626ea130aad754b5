/* Timer 1 runs freely at 2 MHz. It stamps input edges and makes output edges by itself, so a late
 * interrupt cannot change a pulse. Interrupts only move data; all decisions are in the main loop. */
#include "board.h"

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <util/atomic.h>

#include "arithmetic.h"

/* PPM comes in on D8, ICP1. It has no pull-up, because simavr lets one override the receiver. */
#define PPM_OUT _BV(PB1) /* D9, OC1A */
#define LED _BV(PB5)     /* D13 */

#define TICKS_PER_US 2
#define START_MARGIN_US 20 /* time to set the timer up for a frame's first edge */

/* The clock first wraps 2.1 s after power-up, so a mistake about wrapping cannot lie hidden.
 * A multiple of the timer's period, so that a time's low bits are the timer's count. */
#define CLOCK_START_US (0 - 64 * 32768UL)

/* Powers of two. Counters run on modulo 256; an interrupt owns `in` and the main loop `out`. */
#define EDGE_SLOTS 64
#define BYTE_SLOTS 64

/* More edges than a receiver can send in a frame. Unchecked, an oscillating input would starve
 * the interrupt that shapes the output. */
#define EDGE_BUDGET 40

#define WATCHDOG_64_MS _BV(WDP1)
#define WATCHDOG_MARK 0xD06B17E5UL

static uint32_t clock_us = CLOCK_START_US;
static volatile bool alarm_rang;

static volatile uint16_t edges[EDGE_SLOTS];
static volatile uint8_t edges_in, edges_out, edge_budget = EDGE_BUDGET;

static volatile uint8_t received[BYTE_SLOTS];
static volatile uint8_t received_in, received_out;

static const uint8_t *volatile unsent;
static volatile uint8_t unsent_count;

#define OUTPUT_STEPS (2 * CHANNELS + 1) /* between the edges of CHANNELS + 1 markers */
static volatile uint16_t output_ticks[OUTPUT_STEPS];
static volatile uint8_t output_step;

/* Outlives a restart. Optiboot clears MCUSR, so that alone cannot tell why we started. */
static volatile uint32_t watchdog_mark __attribute__((section(".noinit")));

static uint16_t ticks_at(uint32_t at_us)
{
    return (uint16_t)at_us * TICKS_PER_US;
}

/* Watchdog */

/* Stops all that a restart without a reset would leave running. */
static void stop_peripherals(void)
{
    TCCR1B = 0;
    TIMSK1 = 0;
    UCSR0B = 0;
    /* Toggling starts from the compare unit's own latch, so force that low as well as the pin. */
    TCCR1A = _BV(COM1A1);
    TCCR1C = _BV(FOC1A);
    PORTB &= ~PPM_OUT;
    TCCR1A = 0;
}

/* The old Nano bootloader never recovers from a watchdog reset. So the first timeout restarts the
 * program directly; the chip is reset only if a hang keeps this interrupt from running too. */
ISR(WDT_vect, ISR_NAKED)
{
    __asm__ volatile("clr __zero_reg__");
    watchdog_mark = WATCHDOG_MARK;
    __asm__ volatile("jmp 0");
}

static bool start_watchdog(void)
{
    bool fired = watchdog_mark == WATCHDOG_MARK || (MCUSR & _BV(WDRF));
    watchdog_mark = 0;
    MCUSR = 0;
    wdt_reset();
    /* The two writes must come within four cycles. */
    __asm__ volatile("sts %0, %1\n\tsts %0, %2"
                     :
                     : "n"(_SFR_MEM_ADDR(WDTCSR)), "r"((uint8_t)(_BV(WDCE) | _BV(WDE))),
                       "r"((uint8_t)(_BV(WDIE) | _BV(WDE) | WATCHDOG_64_MS)));
    return fired;
}

void board_feed_watchdog(void)
{
    wdt_reset();
}

bool board_init(void)
{
    bool after_watchdog = start_watchdog();
    stop_peripherals();

    DDRB = PPM_OUT | LED;
    PORTB = 0;

    UCSR0A = 0; /* a bootloader may have left double speed on */
    UBRR0 = F_CPU / 16 / BAUD - 1;
    UCSR0C = _BV(UCSZ01) | _BV(UCSZ00);
    UCSR0B = _BV(RXEN0) | _BV(TXEN0) | _BV(RXCIE0);

    TCCR1B = _BV(ICNC1) | _BV(ICES1) | _BV(CS11);
    TCNT1 = 0;
    TIFR1 = _BV(ICF1) | _BV(OCF1A) | _BV(OCF1B);
    TIMSK1 = _BV(ICIE1) | _BV(OCIE1B);

    set_sleep_mode(SLEEP_MODE_IDLE);
    sleep_enable();
    sei();
    return after_watchdog;
}

/* Time */

uint32_t board_now_us(void)
{
    uint16_t ticks;
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) /* all 16-bit registers share one byte of buffer */
    {
        ticks = TCNT1;
    }
    clock_us += (uint16_t)(ticks - ticks_at(clock_us)) / TICKS_PER_US;
    return clock_us;
}

ISR(TIMER1_COMPB_vect)
{
    alarm_rang = true;
}

void board_set_alarm(uint32_t at_us)
{
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE)
    {
        OCR1B = ticks_at(at_us);
    }
}

void board_sleep(void)
{
    cli();
    /* No interrupt can come between `sei` and the next instruction, so none is slept through. */
    if (!alarm_rang && edges_in == edges_out && received_in == received_out)
        __asm__ volatile("sei\n\tsleep" ::: "memory");
    sei();
    alarm_rang = false;
}

/* PPM in */

ISR(TIMER1_CAPT_vect)
{
    edges[edges_in % EDGE_SLOTS] = ICR1;
    edges_in++;
    if (--edge_budget == 0)
        TIMSK1 &= ~_BV(ICIE1);
}

bool board_take_edge(uint32_t *at_us)
{
    if (edges_in == edges_out)
        return false;
    uint16_t edge_ticks = edges[edges_out % EDGE_SLOTS] / TICKS_PER_US * TICKS_PER_US;
    edges_out++;
    uint32_t now_us = board_now_us();
    *at_us = now_us - (uint16_t)(ticks_at(now_us) - edge_ticks) / TICKS_PER_US;
    return true;
}

bool board_reopen_input(void)
{
    bool was_shut;
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE)
    {
        was_shut = edge_budget == 0;
        edge_budget = EDGE_BUDGET;
        TIMSK1 |= _BV(ICIE1);
    }
    return was_shut;
}

/* PPM out */

ISR(TIMER1_COMPA_vect)
{
    if (output_step < OUTPUT_STEPS) {
        OCR1A += output_ticks[output_step++];
    } else {
        /* The timer lets go of the pin after each frame, so a stuck main loop sends nothing. */
        TCCR1A = 0;
        TIMSK1 &= ~_BV(OCIE1A);
    }
}

void board_send_frame(uint32_t start_us, const struct frame *frame)
{
    for (uint8_t i = 0; i < CHANNELS; i++) {
        output_ticks[2 * i] = MARKER_US * TICKS_PER_US;
        output_ticks[2 * i + 1] = (frame->us[i] - MARKER_US) * TICKS_PER_US;
    }
    output_ticks[OUTPUT_STEPS - 1] = MARKER_US * TICKS_PER_US;
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE)
    {
        if (since_us(start_us, board_now_us()) < -START_MARGIN_US) {
            output_step = 0;
            OCR1A = ticks_at(start_us);
            TCCR1A = _BV(COM1A0); /* toggle */
            TIFR1 = _BV(OCF1A);
            TIMSK1 |= _BV(OCIE1A);
        }
    }
}

/* UART. A byte that is damaged or finds no room is left for the CRC to notice. */

ISR(USART_RX_vect)
{
    uint8_t byte = UDR0;
    if ((uint8_t)(received_in - received_out) < BYTE_SLOTS) {
        received[received_in % BYTE_SLOTS] = byte;
        received_in++;
    }
}

bool board_take_byte(uint8_t *byte)
{
    if (received_in == received_out)
        return false;
    *byte = received[received_out % BYTE_SLOTS];
    received_out++;
    return true;
}

ISR(USART_UDRE_vect)
{
    UDR0 = *unsent++;
    if (--unsent_count == 0)
        UCSR0B &= ~_BV(UDRIE0);
}

void board_send_bytes(const uint8_t *bytes, uint8_t count)
{
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE)
    {
        unsent = bytes;
        unsent_count = count;
        UCSR0B |= _BV(UDRIE0);
    }
}

void board_set_led(bool lit)
{
    if (lit)
        PORTB |= LED;
    else
        PORTB &= ~LED;
}
