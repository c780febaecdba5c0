#include "stuck.h"

#include "stuck_sieve.h"

/* The offset's high-pass may leave two copies of a sample a unit apart, so they need not be equal:
 * they may differ by a quarter of a unit on average. */
EDGE_NOINLINE static bool is_alike(const int16_t *x, const int16_t *earlier, unsigned count) {
    int32_t spare = (int32_t)(count / 4);
    for (unsigned i = count; i-- > 0;) {
        const int32_t difference = x[i] - earlier[i];
        if (EDGE_RARELY(difference) && (spare -= (int32_t)magnitude(difference)) < 0) return false;
    }
    return true;
}

/* They must move far more than they differ, or quiet EEG in coarse steps would pass. */
EDGE_NOINLINE static bool moves(const int16_t *x, unsigned count) {
    uint32_t movement = 0;
    for (unsigned i = 1; i < count; i++) movement = add_magnitude(movement, x[i] - x[0]);
    return movement > 2 * count;
}

static inline bool is_within(int32_t difference, unsigned most) {
    return (uint32_t)once(difference + (int32_t)most) <= 2 * most;
}

/* With nearly flat input every copy is a candidate, so each test here is cheaper than the next.
 * `lead` is the sum of the samples, less that of the copy without its last. */
static inline const int16_t *search(const int16_t *x, const int16_t *earlier, const int16_t *stop,
                                    unsigned count, int32_t lead, const sieve_t *sieve) {
    for (const int32_t last = x[count - 1]; earlier != stop; lead += *earlier++) {
        lead -= earlier[count - 1];
        if (!is_within(earlier[count - 1] - last, 1) || !is_within(lead, count / 4)) continue;
        if (sieve_passes(sieve, earlier) && is_alike(x, earlier, count)) break;
    }
    return earlier;
}

/* The first copy that is alike, from `earlier` on; or else `stop`. */
EDGE_NOINLINE static const int16_t *first_alike(const int16_t *x, const int16_t *earlier,
                                                const int16_t *stop, unsigned count,
                                                sieve_t *sieve) {
    int32_t lead = x[count - 1];
    for (unsigned i = 0; i < count - 1; i++) lead += x[i] - earlier[i];
    if (sieve_start(sieve, x, earlier, stop, count))
        return search(x, earlier, stop, SIEVE_COUNT, lead, sieve);
    return search(x, earlier, stop, count, lead, NULL);
}

/* The first sample that is from 0 to 2 above `least`. It looks up to three beyond `stop`. */
EDGE_NOINLINE static const int16_t *next_like(int32_t least, const int16_t *x,
                                              const int16_t *stop) {
    for (; x < stop; x += 4) {
        if (EDGE_RARELY((uint32_t)once(x[0] - least) <= 2)) return x;
        if (EDGE_RARELY((uint32_t)once(x[1] - least) <= 2)) return x + 1;
        if (EDGE_RARELY((uint32_t)once(x[2] - least) <= 2)) return x + 2;
        if (EDGE_RARELY((uint32_t)once(x[3] - least) <= 2)) return x + 3;
    }
    return x;
}

/* Some multiple of any shorter block lies between a quarter and half of a second. A copy's last
 * sample must be within a unit. In EEG, that and its first sample nearly always rule it out. */
static unsigned find_lag(const int16_t *x, unsigned count, unsigned longest, void *scratch) {
    const int16_t *last = x + count - 1, *stop = last - longest / 2, *end = last - longest;
    for (; (end = next_like(*last - 1, end, stop)) < stop; end++) {
        const int16_t *earlier = end + 1 - count;
        if (!is_within(*x - *earlier, count / 4)) continue;
        if (!moves(x, count)) return 0;
        const unsigned lag =
            (unsigned)(x - first_alike(x, earlier, x - longest / 2, count, scratch));
        return lag > longest / 2 ? lag : 0;
    }
    return 0;
}

bool edge_stuck_step(const input_t *input, const model_t *model, uint16_t *lag, void *scratch) {
    const unsigned count = input_past(model);
    const int16_t *x = input->samples + input->length - count;
    if (*lag && is_alike(x, x - *lag, count) && moves(x, count)) return true;
    /* The search is most of the cost, so it runs once a second. */
    *lag = (uint16_t)(input->second_half ? find_lag(x, count, input_length(model, 0), scratch) : 0);
    return false;
}
