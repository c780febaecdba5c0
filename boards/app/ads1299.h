/* Texas Instruments' ADS1299 (or -4, or -6), with the electrodes on IN1P and IN1N. Names and times
 * are those of its data sheet, SBAS499. */
#ifndef ADS1299_H
#define ADS1299_H

#include "ads1299_circuit.h"
#include "ads1299_clock.h"
#include "board.h"

typedef enum { ADS_READY, ADS_ABSENT, ADS_OTHER_RATE, ADS_OTHER_SCALE } ads_status_t;
typedef enum { ADS_SAMPLE, ADS_LEAD_OFF, ADS_GARBLED } ads_reading_t;
typedef enum { ADS_ELECTRODES, ADS_SQUARE_WAVE, ADS_SHORTED } ads_input_t;

/* After power-up, before any other call. */
void ads_init(void);

/* The ID register of the chip, or 0 if none answers. It takes well under a millisecond, and ends
 * any streaming. */
unsigned ads_probe(void);

/* Sets the rate and the gain that the model states, and starts converting. For a chip that is new,
 * or that was not stopped by ads_stop, this takes about a second. */
ads_status_t ads_start(uint32_t rate_hz, uint32_t picovolts_per_count, ads_input_t input);

void ads_stop(void);

ads_reading_t ads_read(int32_t *sample);

#endif
