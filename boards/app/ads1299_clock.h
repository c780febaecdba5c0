/* The front end's own oscillator gives 250 or 500 Hz. A clock of 2,097,152 Hz on its CLK pin gives
 * 256 or 512. `edge firmware --ads-clock` rewrites this file. */
#define ADS1299_CLOCK_HZ 2048000
