/* Any STM32F405RG board, at 168 MHz from the internal oscillator. Register names are those of ST's
 * SVD file.
 *
 *     PA9 TX    PA10 RX    PA5 SCK    PA6 MISO    PA7 MOSI    PA4 select    PA0 DRDY
 *     PA1 alarm    PA2 signal    PA3 inference */
#include "board.h"

#include "cortex.h"

#define RCC_CR REGISTER(0x40023800)
#define RCC_PLLCFGR REGISTER(0x40023804)
#define RCC_CFGR REGISTER(0x40023808)
#define RCC_AHB1ENR REGISTER(0x40023830)
#define RCC_APB1ENR REGISTER(0x40023840)
#define RCC_APB2ENR REGISTER(0x40023844)
#define FLASH_ACR REGISTER(0x40023C00)
#define FLASH_KEYR REGISTER(0x40023C04)
#define FLASH_SR REGISTER(0x40023C0C)
#define FLASH_CR REGISTER(0x40023C10)
#define GPIOA_MODER REGISTER(0x40020000)
#define GPIOA_PUPDR REGISTER(0x4002000C)
#define GPIOA_BSRR REGISTER(0x40020018)
#define GPIOA_AFRL REGISTER(0x40020020)
#define GPIOA_AFRH REGISTER(0x40020024)
#define USART1_SR REGISTER(0x40011000)
#define USART1_DR REGISTER(0x40011004)
#define USART1_BRR REGISTER(0x40011008)
#define USART1_CR1 REGISTER(0x4001100C)
#define SPI1_CR1 REGISTER(0x40013000)
#define SPI1_SR REGISTER(0x40013008)
#define SPI1_DR REGISTER(0x4001300C)
#define EXTI_IMR REGISTER(0x40013C00)
#define EXTI_FTSR REGISTER(0x40013C0C)
#define EXTI_PR REGISTER(0x40013C14)
#define TIM2_CR1 REGISTER(0x40000000)
#define TIM2_CNT REGISTER(0x40000024)
#define TIM2_ARR REGISTER(0x4000002C)

enum { EXTI0_IRQ = 6, USART1_IRQ = 37, CPU_HZ = 168000000, APB2_HZ = CPU_HZ / 2 };
enum {
    ACR_RUNNING = 5 /* wait states */ | 1 << 8 /* PRFTEN */ | 1 << 9 /* ICEN */,
    ACR_DCEN = 1 << 10
};
enum { SECTOR_BYTES = 0x20000 };

const char board_name[] = "stm32f405";
const uint32_t board_cpu_hz = CPU_HZ;

static void on_uart(void) {
    while (USART1_SR & (1 << 5 /* RXNE */ | 1 << 3 /* ORE */)) app_on_byte((uint8_t)USART1_DR);
}

static void on_data_ready(void) {
    EXTI_PR = 1;
    app_on_data_ready();
}

BOARD_VECTORS static const handler_t vectors[] = {
    [EXTI0_IRQ] = on_data_ready, [USART1_IRQ] = on_uart};

/* The wait is bounded because QEMU has no clock controller. The chip switches once the PLL locks.
 */
static void start_clock(void) {
    FLASH_ACR = ACR_RUNNING | ACR_DCEN;
    RCC_PLLCFGR = (RCC_PLLCFGR & 0xF0BC8000) | 8 | 168 << 6 | 7 << 24; /* 16 MHz / 8 * 168 / 2 */
    RCC_CR |= 1 << 24;                                                 /* PLLON */
    for (unsigned polls = 0; !(RCC_CR & 1 << 25) && polls < 100000;) polls++;
    RCC_CFGR = 5 << 10 | 4 << 13;              /* APB1 / 4, APB2 / 2 */
    RCC_CFGR |= 2;                             /* from the PLL */
    RCC_AHB1ENR |= 1;                          /* GPIOA */
    RCC_APB1ENR |= 1;                          /* TIM2 */
    RCC_APB2ENR |= 1 << 4 | 1 << 12 | 1 << 14; /* USART1, SPI1, SYSCFG */
    __asm__ volatile("dsb" ::: "memory");
}

void board_init(void) {
    start_clock();
    GPIOA_BSRR = 1 << 4;
    GPIOA_AFRL |= 0x555u << 20;                        /* SPI1 on 5 to 7 */
    GPIOA_AFRH |= 0x77 << 4;                           /* USART1 on 9 and 10 */
    GPIOA_PUPDR |= 1 | 1 << 12 | 1 << 20;              /* pull up 0, 6 and 10 */
    GPIOA_MODER |= 0x55 << 2 | 0x2A << 10 | 0xA << 18; /* outputs 1 to 4; alternate 5 to 7, 9, 10 */

    USART1_BRR = (APB2_HZ + 57600) / 115200;
    USART1_CR1 = 1 << 13 | 1 << 5 | 1 << 3 | 1 << 2; /* UE, RXNEIE, TE, RE */
    SPI1_CR1 = 1 | 1 << 2 | 5 << 3 | 3 << 8;         /* CPHA, MSTR, 84 MHz / 64, SSI, SSM */
    SPI1_CR1 |= 1 << 6;                              /* SPE */
    EXTI_FTSR = EXTI_IMR = 1;                        /* line 0 is PA0 from reset */
    TIM2_ARR = UINT32_MAX;
    TIM2_CR1 = 1;
    SCB_SHPR3 = (uint32_t)PRIORITY_SAMPLES << 24;
    SYST_RVR = CPU_HZ / 8 / 4 - 1;
    SYST_CSR = 3; /* interrupts, at an eighth of the processor's clock */
    enable_interrupt(USART1_IRQ, PRIORITY_UART);
    enable_interrupt(EXTI0_IRQ, PRIORITY_SAMPLES);
}

void board_uart_write(uint8_t byte) {
    while (!(USART1_SR & 1 << 7)) continue; /* TXE */
    USART1_DR = byte;
}

uint8_t board_spi_exchange(uint8_t byte) {
    SPI1_DR = byte;
    while (!(SPI1_SR & 1)) continue; /* RXNE */
    return (uint8_t)SPI1_DR;
}

void board_pin(pin_t pin, bool high) { GPIOA_BSRR = (high ? 2u : 2u << 16) << pin; }

/* TIM2 runs at half the processor's clock. */
uint32_t board_cycles(void) { return 2 * TIM2_CNT; }

static void unlock_flash(uint32_t control) {
    FLASH_KEYR = 0x45670123;
    FLASH_KEYR = 0xCDEF89AB;
    FLASH_SR = 0xF3;             /* clears old errors */
    FLASH_CR = control | 2 << 8; /* 32 bits at a time, which needs 2.7 V */
}

static void lock_flash(void) {
    __asm__ volatile("dsb" ::: "memory");
    while (FLASH_SR & 1 << 16) continue; /* BSY */
    FLASH_CR = 1u << 31;
    FLASH_ACR = ACR_RUNNING; /* the data cache can be reset only while it is off */
    FLASH_ACR = ACR_RUNNING | 1 << 12;
    FLASH_ACR = ACR_RUNNING;
    FLASH_ACR = ACR_RUNNING | ACR_DCEN;
}

/* Slots lie in the 128 kB sectors, of which the first is number 5. */
void board_flash_erase(const uint8_t *start, uint32_t bytes) {
    for (uint32_t at = 0; at < bytes; at += SECTOR_BYTES) {
        uint32_t sector = 4 + ((uintptr_t)start + at - 0x08000000) / SECTOR_BYTES;
        unlock_flash(1 << 1 | sector << 3); /* SER, SNB */
        FLASH_CR |= 1 << 16;                /* STRT */
        lock_flash();
    }
}

void board_flash_write(const uint8_t *address, uint32_t word) {
    unlock_flash(1); /* PG */
    REGISTER((uintptr_t)address) = word;
    lock_flash();
}
