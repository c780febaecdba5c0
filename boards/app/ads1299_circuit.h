/* 2 for two electrodes and bias resistors, or 3 with a driven electrode. docs/boards.md has both
 * circuits. `edge firmware --electrodes` rewrites this file. */
#define ADS1299_ELECTRODES 2
