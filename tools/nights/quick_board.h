/* Between quick_board.c and quick.py, whose cffi reads this file too. */
#define QUICK_FLASH_BYTES 0x7A000

/* All that outlasts a reset, but for the flash. */
typedef struct {
    double now_s;
    const int32_t *counts; /* at the electrodes, from the start of the night */
    bool lead_is_off, bus_is_stuck, front_end_is_dead, button_is_down;
    uint32_t battery_mv, chance;
    int64_t writes_left;
    uint64_t ram[16384];
    /* With any `flash_bytes`, a partition takes the place of quick_flash. */
    uint32_t flash_bytes, page_bytes, write_bytes;
    bool erase_is_slow;
    const uint8_t *mapped;
    int (*read)(void *context, uint32_t offset, void *data, uint32_t bytes);
    int (*write)(void *context, uint32_t offset, const void *data, uint32_t bytes);
    int (*erase)(void *context, uint32_t offset, uint32_t bytes);
    void (*encrypt)(uint8_t *block);
    void (*on_packet)(const uint8_t *pdu);
    void (*on_serial)(uint8_t byte);
} quick_world_t;

extern quick_world_t *quick_world;
extern uint8_t quick_flash[QUICK_FLASH_BYTES];

/* These return false if the power failed in a write. */
bool quick_start(int reset);
bool quick_run_until(double end_s);
bool quick_receive(uint8_t byte);

/* The count of samples that have been run. The last of them follow it. */
const uint32_t *quick_done(void);
