/* A stand-in for Zephyr 4 on an nRF52840. Each call has the type that Zephyr gives it. */
#pragma once
#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "autoconf.h"

#define CONFIG_BOARD "stand-in"
#define CONFIG_XIP 1
#define CONFIG_CRYPTO_MBEDTLS_SHIM_DRV_NAME "aes"

#define ARG_UNUSED(x) (void)(x)
#define ARRAY_SIZE(array) (sizeof(array) / sizeof *(array))
#define BUILD_ASSERT _Static_assert

void printk(const char *format, ...) __attribute__((format(printf, 1, 2)));

struct device {
    const char *name;
};
const struct device *device_get_binding(const char *name);

/* The devicetree has one UART, and one flash that holds both the code and the partition. */
extern const struct device console_device;
extern uint8_t flash_memory[];
#define DEVICE_DT_GET(node) (&console_device)
#define DT_REG_ADDR(node) ((uintptr_t)flash_memory)
#define DT_SAME_NODE(one, other) 1
#define DT_NODE_HAS_COMPAT(node, compatible) IS_##compatible
#define IS_soc_nv_flash 1
#define IS_zephyr_sim_flash 0

enum { COUNTER_HZ = 32768 };
unsigned int sys_clock_hw_cycles_per_sec(void);
uint32_t k_cycle_get_32(void);
uint32_t k_uptime_get_32(void);

/* The kernel converts with the tick rate that it was asked for, and rounds up. */
typedef struct {
    int64_t ticks;
} k_timeout_t;
#define K_TICKS(count) ((k_timeout_t){count})
#define TICKS_OF(count, hz) (((int64_t)(count) * CONFIG_SYS_CLOCK_TICKS_PER_SEC + (hz) - 1) / (hz))
#define K_MSEC(ms) K_TICKS(TICKS_OF(ms, 1000))
#define K_CYC(cycles) K_TICKS(TICKS_OF(cycles, COUNTER_HZ))
#define K_NO_WAIT K_TICKS(0)

struct k_timer {
    void (*expiry)(struct k_timer *timer);
};
#define K_TIMER_DEFINE(name, expiry, stop) struct k_timer name = {expiry}
void k_timer_start(struct k_timer *timer, k_timeout_t duration, k_timeout_t period);

struct k_sem {
    unsigned count, limit;
};
#define K_SEM_DEFINE(name, count, limit) struct k_sem name = {count, limit}
void k_sem_give(struct k_sem *semaphore);
int k_sem_take(struct k_sem *semaphore, k_timeout_t timeout);
