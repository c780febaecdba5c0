/* The board interface on an STM32F405, at 168 MHz from its internal oscillator. */
#include "board.h"
#include "front_end.h"
#include "pins.h"
#include "stm32f4_registers.h"

enum { CPU_HZ = 168000000, SECTOR_BYTES = 0x20000, READY_LINE = READY_PIN % 16 };
enum {
    UART = UART_NUMBER == 1   ? USART1_BASE
           : UART_NUMBER == 2 ? USART2_BASE
                              : USART3_BASE,
    UART_CLOCK_HZ = UART_NUMBER == 1 ? CPU_HZ / 2 : CPU_HZ / 4,
    UART_IRQ = USART1_IRQ + UART_NUMBER - 1,
    SPI = SPI_NUMBER == 1 ? SPI1_BASE : SPI2_BASE,
    SPI_BUS_HZ = SPI_NUMBER == 1 ? CPU_HZ / 2 : CPU_HZ / 4,
    READY_IRQ = READY_LINE < 5    ? EXTI0_IRQ + READY_LINE
                : READY_LINE < 10 ? EXTI9_5_IRQ
                                  : EXTI15_10_IRQ
};
enum { ACR_RUNNING = FLASH_ACR_LATENCY_5WS | FLASH_ACR_PRFTEN | FLASH_ACR_ICEN };

static const uint8_t pins[PIN_COUNT] = {ALARM_PIN, SIGNAL_PIN, INFERENCE_PIN, SELECT_PIN};

const uint32_t board_cpu_hz = CPU_HZ;

static void on_uart(void) {
    while (USART_SR(UART) & (USART_SR_RXNE | USART_SR_ORE)) app_on_byte((uint8_t)USART_DR(UART));
}

static void on_data_ready(void) {
    EXTI_PR = 1u << READY_LINE;
    app_on_data_ready();
}

BOARD_VECTORS static const handler_t vectors[] = {
    [READY_IRQ] = on_data_ready, [UART_IRQ] = on_uart};

/* 16 MHz / 8 * 168 / 2. The wait is bounded because QEMU has no clock controller. */
static void start_clock(void) {
    FLASH_ACR = ACR_RUNNING | FLASH_ACR_DCEN;
    RCC_PLLCFGR = (RCC_PLLCFGR & RCC_PLLCFGR_RESERVED) | 8 << RCC_PLLCFGR_PLLM_SHIFT |
                  168 << RCC_PLLCFGR_PLLN_SHIFT | 7 << RCC_PLLCFGR_PLLQ_SHIFT;
    RCC_CR |= RCC_CR_PLLON;
    for (unsigned polls = 0; !(RCC_CR & RCC_CR_PLLRDY) && polls < 100000;) polls++;
    RCC_CFGR = RCC_CFGR_PPRE1_DIV4 | RCC_CFGR_PPRE2_DIV2;
    RCC_CFGR |= RCC_CFGR_SW_PLL;

    RCC_APB1ENR |= RCC_APB1ENR_TIM2EN;
    RCC_APB2ENR |= RCC_APB2ENR_SYSCFGEN;
    if (UART_NUMBER == 1) RCC_APB2ENR |= RCC_APB2ENR_USART1EN;
    if (UART_NUMBER == 2) RCC_APB1ENR |= RCC_APB1ENR_USART2EN;
    if (UART_NUMBER == 3) RCC_APB1ENR |= RCC_APB1ENR_USART3EN;
    if (SPI_NUMBER == 1) RCC_APB2ENR |= RCC_APB2ENR_SPI1EN;
    if (SPI_NUMBER == 2) RCC_APB1ENR |= RCC_APB1ENR_SPI2EN;
    finish_writes(); /* ES0182: a peripheral needs a delay after its clock is enabled */
}

static void set_field(volatile uint32_t *word, unsigned index, unsigned bits, uint32_t value) {
    *word = (*word & ~(((1u << bits) - 1) << index * bits)) | value << index * bits;
}

static void set_level(unsigned pin, bool high) {
    GPIO_BSRR(pin) = 1u << (pin % 16 + (high ? 0 : GPIO_BSRR_BR_SHIFT));
}

static void set_up_pin(unsigned pin, uint32_t mode, uint32_t pull, uint32_t function) {
    RCC_AHB1ENR |= (uint32_t)RCC_AHB1ENR_GPIOAEN << pin / 16;
    finish_writes();
    set_level(pin, pin == SELECT_PIN);
    set_field(&GPIO_AFR(pin), pin % 8, 4, function);
    set_field(&GPIO_PUPDR(pin), pin % 16, 2, pull);
    set_field(&GPIO_MODER(pin), pin % 16, 2, mode);
}

static void set_up_pins(void) {
    const uint32_t pull = front_end_facts.takes_pull_ups ? GPIO_PUPDR_UP : GPIO_PUPDR_NONE;
    for (unsigned i = 0; i < PIN_COUNT; i++)
        set_up_pin(pins[i], GPIO_MODER_OUTPUT, GPIO_PUPDR_NONE, 0);
    set_up_pin(READY_PIN, GPIO_MODER_INPUT, pull, 0);
    set_up_pin(TX_PIN, GPIO_MODER_ALTERNATE, GPIO_PUPDR_NONE, GPIO_AF7_USART);
    set_up_pin(RX_PIN, GPIO_MODER_ALTERNATE, GPIO_PUPDR_UP, GPIO_AF7_USART);
    set_up_pin(SCK_PIN, GPIO_MODER_ALTERNATE, GPIO_PUPDR_NONE, GPIO_AF5_SPI);
    set_up_pin(MOSI_PIN, GPIO_MODER_ALTERNATE, GPIO_PUPDR_NONE, GPIO_AF5_SPI);
    set_up_pin(MISO_PIN, GPIO_MODER_ALTERNATE, pull, GPIO_AF5_SPI);
    /* ES0182, delayed SCK feedback: a slow edge can corrupt the last bit of each byte received. */
    set_field(&GPIO_OSPEEDR(SCK_PIN), SCK_PIN % 16, 2, GPIO_OSPEEDR_HIGH);
}

void board_init(void) {
    start_clock();
    set_up_pins();
    IWDG_KR = IWDG_KR_START;
    IWDG_KR = IWDG_KR_UNLOCK;
    IWDG_PR = IWDG_PR_DIV32; /* 4.1 s, and 2.8 s at its oscillator's fastest; an erase takes 2 s */
    board_feed_watchdog();

    USART_BRR(UART) = (UART_CLOCK_HZ + 115200 / 2) / 115200;
    USART_CR1(UART) = USART_CR1_UE | USART_CR1_RXNEIE | USART_CR1_TE | USART_CR1_RE;
    board_spi_configure(1, 1500000);
    set_field(&SYSCFG_EXTICR(READY_LINE), READY_LINE % 4, 4, READY_PIN / 16);
    EXTI_FTSR = 1u << READY_LINE;
    EXTI_IMR = 1u << READY_LINE;
    TIM2_ARR = UINT32_MAX;
    TIM2_CR1 = TIM_CR1_CEN;
    SCB_SHPR3 = (uint32_t)PRIORITY_SAMPLES << SCB_SHPR3_SYSTICK_SHIFT;
    SYST_RVR = CPU_HZ / 8 / 4 - 1; /* it counts at an eighth of the processor's clock */
    SYST_CVR = 0;
    SYST_CSR = SYST_CSR_ENABLE | SYST_CSR_TICKINT;
    enable_interrupt(UART_IRQ, PRIORITY_UART);
    enable_interrupt(READY_IRQ, PRIORITY_SAMPLES);
}

void board_feed_watchdog(void) { IWDG_KR = IWDG_KR_RELOAD; }

/* Every reset also pulls the pin, so its flag is looked at last. */
reset_t board_reset_reason(void) {
    const uint32_t flags = RCC_CSR;
    RCC_CSR |= RCC_CSR_RMVF;
    if (flags & RCC_CSR_IWDGRSTF) return RESET_WATCHDOG;
    if (flags & RCC_CSR_SFTRSTF) return RESET_REQUEST;
    if (flags & RCC_CSR_BORRSTF) return RESET_POWER_UP;
    return flags & RCC_CSR_PINRSTF ? RESET_PIN : RESET_POWER_UP;
}

void board_uart_write(uint8_t byte) {
    while (!(USART_SR(UART) & USART_SR_TXE)) continue;
    USART_DR(UART) = byte;
}

/* The bus's clock is divided by 2, 4, and so on to 256. */
void board_spi_configure(unsigned mode, uint32_t most_hz) {
    uint32_t halvings = 0;
    while (halvings < 7 && (uint32_t)SPI_BUS_HZ / 2 >> halvings > most_hz) halvings++;
    SPI_CR1(SPI) &= ~(uint32_t)SPI_CR1_SPE;
    SPI_CR1(SPI) = (mode == 1 ? SPI_CR1_CPHA : 0u) | SPI_CR1_MSTR | SPI_CR1_SSI | SPI_CR1_SSM |
                   halvings << SPI_CR1_BR_SHIFT;
    SPI_CR1(SPI) |= SPI_CR1_SPE;
}

uint8_t board_spi_exchange(uint8_t byte) {
    SPI_DR(SPI) = byte;
    while (!(SPI_SR(SPI) & SPI_SR_RXNE)) continue;
    return (uint8_t)SPI_DR(SPI);
}

void board_pin(pin_t pin, bool high) { set_level(pins[pin], high); }

/* TIM2 runs at half the processor's clock. */
uint32_t board_cycles(void) { return 2 * TIM2_CNT; }

static void unlock_flash(uint32_t control) {
    FLASH_KEYR = FLASH_KEY1;
    FLASH_KEYR = FLASH_KEY2;
    FLASH_SR = FLASH_SR_EOP_AND_ERRORS;
    FLASH_CR = control | FLASH_CR_PSIZE_X32; /* which needs 2.7 V */
}

static void lock_flash(void) {
    finish_writes();
    while (FLASH_SR & FLASH_SR_BSY) continue;
    FLASH_CR = FLASH_CR_LOCK;
    FLASH_ACR = ACR_RUNNING; /* the data cache can be reset only while it is off */
    FLASH_ACR = ACR_RUNNING | FLASH_ACR_DCRST;
    FLASH_ACR = ACR_RUNNING;
    FLASH_ACR = ACR_RUNNING | FLASH_ACR_DCEN;
}

/* A sector takes up to two seconds. */
bool board_erase_is_slow(void) { return true; }

/* Slots lie in the 128 kB sectors, of which the first is number 5. */
void board_flash_erase(const uint8_t *start, uint32_t bytes) {
    for (uint32_t at = 0; at < bytes; at += SECTOR_BYTES) {
        uint32_t sector = 4 + ((uintptr_t)start + at - 0x08000000) / SECTOR_BYTES;
        board_feed_watchdog();
        unlock_flash(FLASH_CR_SER | sector << FLASH_CR_SNB_SHIFT);
        FLASH_CR |= FLASH_CR_STRT;
        lock_flash();
        board_feed_watchdog();
    }
}

void board_flash_write(const uint8_t *address, uint32_t word) {
    unlock_flash(FLASH_CR_PG);
    REGISTER((uintptr_t)address) = word;
    lock_flash();
}
