/* Texas Instruments' ADS1299 (or -4, or -6), with the two electrodes on IN1P and IN1N. */
#ifndef ADS1299_H
#define ADS1299_H

#include "board.h"

typedef enum { ADS_READY, ADS_ABSENT, ADS_OTHER_RATE, ADS_OTHER_SCALE } ads_status_t;
typedef enum { ADS_SAMPLE, ADS_LEAD_OFF, ADS_GARBLED } ads_reading_t;

/* Sets the rate and the gain that the model states, and starts converting. */
ads_status_t ads_start(uint32_t rate_hz, uint32_t picovolts_per_count);

void ads_stop(void);

ads_reading_t ads_read(int32_t *sample);

#endif
