/* Wires the pins of a simavr ATmega328P to queues of events, for board.py to call through ctypes.
 * An event is one word: cycle << 16 | line << 8 | value. */
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/avr_watchdog.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

#define CLOCK_HZ 16000000
#define BIT_CYCLES (CLOCK_HZ / 250000)
#define BYTE_CYCLES (10 * BIT_CYCLES)
#define UCSRC_8N1 0x06

enum line { PPM, UART, LED, LINES };

struct queue {
    uint64_t *events;
    size_t first, end, room;
};

struct chip {
    avr_io_t io; /* first, so that simavr's reset hook finds the rest */
    avr_t *avr;
    avr_uart_t *uart;
    avr_watchdog_t *watchdog;
    avr_irq_t *ppm_in, *uart_in;
    struct queue inputs[LINES], outputs;
    uint8_t levels[LINES];
    uint64_t until;
};

static void push(struct queue *queue, uint64_t event)
{
    if (queue->end == queue->room) {
        queue->end -= queue->first;
        if (queue->first)
            memmove(queue->events, queue->events + queue->first, queue->end * sizeof event);
        queue->first = 0;
        queue->room = 2 * queue->end + 256;
        queue->events = realloc(queue->events, queue->room * sizeof event);
        if (!queue->events)
            abort();
    }
    queue->events[queue->end++] = event;
}

/* Zero when the queue is empty, which is also how a simavr timer stops. */
static uint64_t next_cycle(const struct queue *queue)
{
    return queue->first < queue->end ? queue->events[queue->first] >> 16 : 0;
}

/* simavr passes bytes at any baud rate, and times them with a parity bit that is not there. */
static bool uart_is_in_tune(struct chip *chip)
{
    avr_t *avr = chip->avr;
    avr_uart_t *uart = chip->uart;
    int divisor = avr_regbit_get(avr, uart->ubrrl) + 256 * avr_regbit_get(avr, uart->ubrrh) + 1;
    uart->cycles_per_byte = BYTE_CYCLES;
    return divisor * (avr_regbit_get(avr, uart->u2x) ? 8 : 16) == BIT_CYCLES &&
           avr->data[uart->r_ucsrc] == UCSRC_8N1;
}

static avr_cycle_count_t drive_ppm(avr_t *avr, avr_cycle_count_t when, void *param)
{
    struct chip *chip = param;
    struct queue *queue = &chip->inputs[PPM];
    /* simavr runs timers between instructions, but the capture unit does not wait for one. */
    avr_cycle_count_t now = avr->cycle;
    avr->cycle = when;
    while (next_cycle(queue) && next_cycle(queue) <= when)
        avr_raise_irq(chip->ppm_in, queue->events[queue->first++] & 1);
    avr->cycle = now;
    return next_cycle(queue);
}

static avr_cycle_count_t drive_uart(avr_t *avr, avr_cycle_count_t when, void *param)
{
    struct chip *chip = param;
    struct queue *queue = &chip->inputs[UART];
    while (next_cycle(queue) && next_cycle(queue) <= when) {
        uint8_t byte = queue->events[queue->first++];
        if (uart_is_in_tune(chip))
            avr_raise_irq(chip->uart_in, byte);
    }
    return next_cycle(queue);
}

/* A sleeping chip skips ahead to the next timer, so one must stay due at the end of a run. */
static avr_cycle_count_t hold_at_end(avr_t *avr, avr_cycle_count_t when, void *param)
{
    return avr->cycle + 1;
}

static void schedule(struct chip *chip, uint64_t cycle, avr_cycle_timer_t timer)
{
    uint64_t now = chip->avr->cycle;
    if (cycle)
        avr_cycle_timer_register(chip->avr, cycle > now ? cycle - now : 0, timer, chip);
}

static void schedule_all(struct chip *chip)
{
    schedule(chip, next_cycle(&chip->inputs[PPM]), drive_ppm);
    schedule(chip, next_cycle(&chip->inputs[UART]), drive_uart);
    schedule(chip, chip->until, hold_at_end);
}

/* simavr reports each edge twice. */
static void record_level(struct chip *chip, enum line line, uint8_t level)
{
    if (level != chip->levels[line])
        push(&chip->outputs, chip->avr->cycle << 16 | line << 8 | level);
    chip->levels[line] = level;
}

static void on_ppm(avr_irq_t *irq, uint32_t value, void *chip)
{
    record_level(chip, PPM, value & 1);
}

static void on_led(avr_irq_t *irq, uint32_t value, void *chip)
{
    record_level(chip, LED, value & 1);
}

/* Stamped when the stop bit ends. */
static void on_byte(avr_irq_t *irq, uint32_t value, void *param)
{
    struct chip *chip = param;
    if (uart_is_in_tune(chip))
        push(&chip->outputs, (chip->avr->cycle + BYTE_CYCLES) << 16 | UART << 8 | (value & 0xFF));
}

/* The chip resets if the watchdog's interrupt has not run by the next timeout. simavr only raises
 * the interrupt again, so turn it off just before then. */
static avr_cycle_count_t give_up_on_interrupt(avr_t *avr, avr_cycle_count_t when, void *param)
{
    avr_watchdog_t *watchdog = param;
    if (watchdog->watchdog.pending)
        avr_regbit_clear(avr, watchdog->watchdog.enable);
    return 0;
}

static void on_watchdog(avr_irq_t *irq, uint32_t pending, void *param)
{
    struct chip *chip = param;
    if (pending)
        avr_cycle_timer_register(chip->avr, chip->watchdog->cycle_count - BYTE_CYCLES,
                                 give_up_on_interrupt, chip->watchdog);
}

/* A reset, the watchdog's included, lets go of the pins and cancels every timer. */
static void on_reset(avr_io_t *io)
{
    struct chip *chip = (struct chip *)io;
    record_level(chip, PPM, 0);
    record_level(chip, LED, 0);
    schedule_all(chip);
}

static void no_sleep(avr_t *avr, avr_cycle_count_t cycles) {}

static void no_log(avr_t *avr, const int level, const char *format, va_list arguments) {}

static avr_irq_t *port_b(avr_t *avr, int pin)
{
    return avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('B'), pin);
}

static void *find_part(avr_t *avr, const char *kind)
{
    avr_io_t *io = avr->io_port;
    while (strcmp(io->kind, kind) != 0)
        io = io->next;
    return io;
}

struct chip *chip_open(const char *elf_path)
{
    avr_global_logger_set(no_log);
    elf_firmware_t firmware = {0};
    if (elf_read_firmware(elf_path, &firmware) || !firmware.flashsize)
        return NULL;
    struct chip *chip = calloc(1, sizeof *chip);
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    if (!chip || !avr)
        abort();
    avr_init(avr);
    firmware.frequency = CLOCK_HZ;
    avr_load_firmware(avr, &firmware);
    free(firmware.flash);
    avr->sleep = no_sleep;
    chip->avr = avr;

    chip->watchdog = find_part(avr, "watchdog");
    avr_irq_register_notify(chip->watchdog->watchdog.irq + AVR_INT_IRQ_PENDING, on_watchdog, chip);
    chip->uart = find_part(avr, "uart");
    chip->uart->flags = 0; /* no echo on the console, and no real sleep while polling */
    chip->uart_in = chip->uart->io.irq + UART_IRQ_INPUT;
    chip->ppm_in = port_b(avr, 0);
    avr_irq_register_notify(chip->uart->io.irq + UART_IRQ_OUTPUT, on_byte, chip);
    avr_irq_register_notify(port_b(avr, 1), on_ppm, chip);
    avr_irq_register_notify(port_b(avr, 5), on_led, chip);
    chip->io = (avr_io_t){.kind = "harness", .reset = on_reset};
    avr_register_io(avr, &chip->io);
    return chip;
}

/* Each line's events must come in order of time. A byte's time is that of its start bit. */
void chip_send(struct chip *chip, const uint64_t *events, size_t count)
{
    for (size_t i = 0; i < count; i++)
        push(&chip->inputs[events[i] >> 8 & 0xFF], events[i]);
}

/* Returns how many events came out, or -1 if the chip crashed. They last until the next run. */
long chip_run(struct chip *chip, uint64_t until, const uint64_t **events)
{
    avr_t *avr = chip->avr;
    chip->until = until;
    schedule_all(chip);
    while (avr->cycle < until) {
        int state = avr_run(avr);
        if (state != cpu_Running && state != cpu_Sleeping)
            return -1;
    }
    long count = chip->outputs.end;
    chip->outputs.end = 0;
    *events = chip->outputs.events;
    return count;
}

void chip_reset(struct chip *chip)
{
    avr_reset(chip->avr);
}

/* Sends the program into an endless loop, in the last word of flash. */
void chip_hang(struct chip *chip, bool interrupts_on)
{
    avr_t *avr = chip->avr;
    uint8_t jump_to_self[] = {0xFF, 0xCF};
    avr->pc = avr->flashend + 1 - sizeof jump_to_self;
    memcpy(avr->flash + avr->pc, jump_to_self, sizeof jump_to_self);
    avr->sreg[S_I] = interrupts_on;
    avr->state = cpu_Running;
}

void chip_close(struct chip *chip)
{
    avr_terminate(chip->avr);
    free(chip->avr);
    for (int line = 0; line < LINES; line++)
        free(chip->inputs[line].events);
    free(chip->outputs.events);
    free(chip);
}
