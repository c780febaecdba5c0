/* Simulated time, which passes only while the thread sleeps, and the console's UART.
 *
 * After $SECONDS_TO_RUN it reports on the samples, to stderr. The UART then receives stdin, and a
 * second later the program ends. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <zephyr/drivers/uart.h>

#include "edge/edge.h"

/* The nRF's timer driver drops the remainder, so 1,000 ticks a second are really 1,024. */
enum { CYCLES_PER_TICK = COUNTER_HZ / CONFIG_SYS_CLOCK_TICKS_PER_SEC };

static int64_t tick, timer_due, timer_period;
static struct k_timer *running_timer;

static int64_t cycles(void) { return tick * CYCLES_PER_TICK; }

unsigned int sys_clock_hw_cycles_per_sec(void) { return COUNTER_HZ; }

/* It wraps after ten seconds. */
uint32_t k_cycle_get_32(void) { return (uint32_t)(cycles() - 10 * COUNTER_HZ); }

uint32_t k_uptime_get_32(void) { return (uint32_t)(tick * 1000 / CONFIG_SYS_CLOCK_TICKS_PER_SEC); }

void k_timer_start(struct k_timer *timer, k_timeout_t duration, k_timeout_t period) {
    running_timer = timer;
    timer_due = tick + (duration.ticks > 0 ? duration.ticks : 1);
    timer_period = period.ticks;
}

static long samples, longest_gap_cycles;

/* The application calls this in place of edge_queue_put. */
void counted_queue_put(edge_queue_t *queue, int32_t sample) {
    static int64_t last;
    if (samples++ && cycles() - last > longest_gap_cycles) longest_gap_cycles = cycles() - last;
    last = cycles();
    edge_queue_put(queue, sample);
}

const struct device console_device = {"uart"};
static uart_irq_callback_user_data_t on_uart;
static void *uart_user_data;
static bool is_receiving, is_updated;

int uart_irq_callback_user_data_set(const struct device *port,
                                    uart_irq_callback_user_data_t callback, void *user_data) {
    on_uart = callback;
    uart_user_data = user_data;
    return 0;
}

void uart_irq_rx_enable(const struct device *port) { is_receiving = true; }

void uart_irq_update(const struct device *port) { is_updated = true; }

int uart_irq_rx_ready(const struct device *port) { return is_updated && !feof(stdin); }

int uart_fifo_read(const struct device *port, uint8_t *data, const int size) {
    return (int)fread(data, 1, (size_t)size, stdin);
}

void uart_poll_out(const struct device *port, unsigned char byte) { putchar(byte); }

void printk(const char *format, ...) {
    va_list values;
    va_start(values, format);
    vprintf(format, values);
    va_end(values);
}

static void follow_script(void) {
    static bool has_reported;
    const int64_t end = atoll(getenv("SECONDS_TO_RUN")) * COUNTER_HZ;
    if (cycles() >= end + COUNTER_HZ) exit(0);
    if (cycles() < end || has_reported) return;
    has_reported = true;
    fprintf(stderr, "%ld %ld\n", samples, longest_gap_cycles);
    if (is_receiving) on_uart(&console_device, uart_user_data);
}

void k_sem_give(struct k_sem *semaphore) {
    if (semaphore->count < semaphore->limit) semaphore->count++;
}

int k_sem_take(struct k_sem *semaphore, k_timeout_t timeout) {
    for (const int64_t until = tick + timeout.ticks + 1; !semaphore->count;) {
        if (tick == until) return -EAGAIN;
        tick = running_timer && timer_due < until ? timer_due : until;
        struct k_timer *timer = running_timer;
        if (timer && tick == timer_due) {
            timer_due += timer_period;
            if (!timer_period) running_timer = NULL;
            timer->expiry(timer);
        }
        follow_script();
    }
    semaphore->count--;
    return 0;
}
