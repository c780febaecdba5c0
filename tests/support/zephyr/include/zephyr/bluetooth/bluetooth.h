#pragma once
#include <zephyr/kernel.h>

enum { BT_ADDR_LE_RANDOM = 1, BT_LE_ADV_OPT_USE_IDENTITY = 4 };
enum { BT_DATA_FLAGS = 0x01, BT_DATA_SVC_DATA16 = 0x16 };

typedef struct {
    uint8_t type;
    struct {
        uint8_t val[6];
    } a;
} bt_addr_le_t;

struct bt_data {
    uint8_t type, data_len;
    const uint8_t *data;
};
#define BT_DATA(type, data, bytes) {type, bytes, data}

struct bt_le_adv_param {
    uint32_t options;
};
#define BT_LE_ADV_NCONN_IDENTITY (&(const struct bt_le_adv_param){BT_LE_ADV_OPT_USE_IDENTITY})

int bt_id_create(bt_addr_le_t *address, uint8_t *irk);
int bt_enable(void (*on_ready)(int error));
int bt_le_adv_start(const struct bt_le_adv_param *parameters, const struct bt_data *fields,
                    size_t field_count, const struct bt_data *response, size_t response_count);
int bt_le_adv_stop(void);
