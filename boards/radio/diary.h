/* The device's log of events, in flash. docs/formats/link.md has an entry's bytes. */
#ifndef DIARY_H
#define DIARY_H

#include "live.h"

/* Each power-up begins a new run, and times are seconds from its start. A new build counts its
 * warnings from 0, as it would after a chip erase, so that a receiver can rely on that. */
void diary_init(bool is_new_build);

/* Follows the condition, and writes down what begins and ends. */
void diary_follow(uint32_t now_s, condition_t condition);

/* Notes that the path for muscle has fired, once in a warning. */
void diary_on_muscle(void);

/* Marks the event that is under way, or just over, as false. With none, notes a felt seizure. */
void diary_on_press(void);

void diary_on_shutdown(void);

/* Ties this run's seconds to the calendar. */
bool diary_set_clock(uint32_t unix_time);

/* How many this build has raised, modulo 256. */
uint8_t diary_warnings(void);

/* Writes the entries that follow one with that sequence, and returns where they end. */
uint8_t *diary_read(uint32_t after, uint8_t *out);

#endif
