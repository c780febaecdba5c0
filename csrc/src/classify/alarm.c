#include "alarm.h"

enum { MOST_ADDED_GAP_FRAMES = 94 };

/* A frame that was not classified counts as the least score. The product is under 2^22 * 2^8. */
static void smooth(alarm_t *alarm, const extension_t *more, bool open, int32_t score,
                   unsigned steps) {
    int32_t least = (int32_t)join_words(more->least_score);
    int32_t most = (int32_t)join_words(more->most_score);
    if (!open || score < least) score = least;
    if (score > most) score = most;
    int32_t evidence = (int32_t)alarm->evidence;
    while (steps--) evidence += ((score - least - evidence) * more->smoothing_q8) >> 8;
    alarm->evidence = (uint32_t)evidence;
}

/* Returns the frames that this one counts for. */
static unsigned make_up_time(alarm_t *alarm, const model_t *model, unsigned flags) {
    if (flags & EDGE_NO_SIGNAL) {
        if (alarm->owed_frames < MOST_OWED_FRAMES) alarm->owed_frames++;
        return 1;
    }
    const bool hurries = alarm_hurries(alarm, model);
    alarm->owed_frames = (uint8_t)(hurries ? alarm->owed_frames - MADE_UP_A_FRAME : 0);
    return hurries ? 1 + MADE_UP_A_FRAME : 1;
}

static unsigned accumulate(alarm_t *alarm, const model_t *model, unsigned flags) {
    bool fires = false;
    if (flags & EDGE_HIT) {
        if (alarm->level < model->alarm_frames) alarm->level++;
        fires = alarm->level == model->alarm_frames;
    } else if (alarm->level > model->leak && !(flags & EDGE_NO_SIGNAL)) {
        alarm->level = (uint16_t)(alarm->level - model->leak);
    } else {
        alarm->level = 0;
    }

    if (fires) {
        alarm->gap_left = model->gap_frames;
    } else if (alarm->gap_left > 0) {
        alarm->gap_left--;
    } else {
        alarm->span = 0;
    }
    if ((fires || alarm->span > 0) && alarm->span <= model->min_frames) alarm->span++;

    if (fires && alarm->span > model->min_frames) {
        alarm->warning_left = model->warning_frames;
        return EDGE_ALARM | EDGE_WARNING;
    }
    if (alarm->warning_left > 0) alarm->warning_left--;
    return alarm->warning_left > 0 ? EDGE_WARNING : 0u;
}

/* Once a warning is on, less evidence keeps it on, and so does a loss of signal: a seizure knocks
 * electrodes off. The time allowed for that runs from the first blind frame through every frame
 * that lacks evidence, so a flicker cannot stretch it. Only a hit gives it back. */
static bool warning_goes_on(alarm_t *alarm, const levels_t *levels, unsigned flags, bool is_seen) {
    if (alarm->warning_frames == 0 || (flags & EDGE_HIT)) alarm->blind_frames = 0;
    if (alarm->warning_frames == 0) return false;
    if (is_seen) return true;
    const bool blind = flags & EDGE_NO_SIGNAL;
    if (alarm->blind_frames >= levels->blind_frames) return false;
    if (blind || alarm->blind_frames > 0) alarm->blind_frames++;
    return blind;
}

/* EEG is often larger after a seizure, and that alone can keep the evidence above the release. So
 * in format 4 such weak evidence counts only for a while after there was more: a little longer in a
 * long warning. */
static bool weak_evidence_counts(alarm_t *alarm, const model_t *model, bool is_strong) {
    if (!from_format4(model)) return true;
    if (is_strong) {
        alarm->weak_frames = 0;
    } else if (alarm->weak_frames < UINT16_MAX) {
        alarm->weak_frames++;
    }
    const unsigned added = smaller(alarm->warning_frames / 8u, MOST_ADDED_GAP_FRAMES);
    return alarm->weak_frames <= format4_of(model)->weak_frames + added;
}

static int64_t warning_threshold(const alarm_t *alarm, const model_t *model) {
    const int64_t threshold = (int32_t)join_words(model->threshold);
    if (!from_format3(model)) return threshold;
    return threshold +
           (int32_t)join_words(levels_of(model)->warning_offsets[MOST_STEP + alarm->step]);
}

/* Returns the flags that format 3 adds. */
static unsigned two_levels(alarm_t *alarm, const model_t *model, unsigned flags, int32_t evidence) {
    const levels_t *levels = levels_of(model);
    const int32_t threshold =
        (int32_t)join_words(levels->suspect_thresholds[MOST_STEP + alarm->step]);
    const bool open = flags & EDGE_GATE_OPEN, is_suspect = open && evidence > threshold;
    const bool muscle = from_format4(model) && (flags & EDGE_MUSCLE);
    const bool is_strong =
        muscle || (open && 2 * (int64_t)evidence > warning_threshold(alarm, model) + threshold);
    const bool is_seen = weak_evidence_counts(alarm, model, is_strong) && open &&
                         evidence > (int32_t)join_words(levels->release);
    unsigned added = 0;
    if (muscle) alarm->blind_frames = 0;
    if (muscle || warning_goes_on(alarm, levels, flags, is_seen)) {
        /* A seizure waxes and wanes, so the longer it has lasted, the longer a lull it may have. */
        const unsigned lull = smaller(alarm->warning_frames / 8u, MOST_ADDED_GAP_FRAMES);
        alarm->warning_left = (uint16_t)smaller(model->warning_frames + lull, UINT16_MAX);
        added = EDGE_WARNING | (flags & EDGE_NO_SIGNAL && !muscle ? 0u : EDGE_ALARM);
    }
    if (is_suspect) {
        alarm->suspect_left = model->warning_frames;
    } else if (alarm->suspect_left > 0) {
        alarm->suspect_left--;
    }
    return added | (alarm->suspect_left > 0 || alarm->warning_left > 0 ? EDGE_SUSPECT : 0u);
}

/* In format 4 the classifier runs on every second outlier, and its score stands for the next too.
 */
static unsigned let_score_stand(alarm_t *alarm, unsigned flags, int32_t *score) {
    const bool open = flags & EDGE_GATE_OPEN;
    const bool stands = !open && (flags & EDGE_OUTLIER) && alarm->last_score != 0;
    if (stands) *score = (int32_t)(alarm->last_score + (uint32_t)INT32_MIN);
    alarm->last_score = open ? (uint32_t)*score - (uint32_t)INT32_MIN : 0;
    return stands ? flags | EDGE_GATE_OPEN : flags;
}

/* Just after no signal, an outlier that was not classified has no score to stand on. It leaves the
 * evidence alone, and its steps go to the next frame, if that has a score. As the least score, four
 * times over, it would let a flickering electrode hide a seizure. */
static unsigned wait_for_score(alarm_t *alarm, unsigned flags, unsigned steps) {
    const unsigned waits = AFTER_NO_SIGNAL | EDGE_OUTLIER, put_off = alarm->put_off_steps;
    const bool has_no_score = (flags & (waits | EDGE_GATE_OPEN)) == waits;
    alarm->put_off_steps = (uint8_t)(has_no_score ? steps : 0);
    if (has_no_score) return 0;
    return flags & EDGE_GATE_OPEN ? steps + put_off : steps;
}

unsigned edge_alarm_step(alarm_t *alarm, const model_t *model, unsigned flags, int32_t score) {
    if (from_format4(model)) flags = let_score_stand(alarm, flags, &score);
    const bool open = flags & EDGE_GATE_OPEN;
    unsigned steps = from_format3(model) ? make_up_time(alarm, model, flags) : 1;
    if (from_format4(model)) steps = wait_for_score(alarm, flags, steps);
    if (smooths(model)) smooth(alarm, extension(model), open, score, steps);
    const int32_t evidence = alarm_evidence(alarm, model, score);
    unsigned found = open && evidence > warning_threshold(alarm, model) ? EDGE_HIT : 0u;
    found |= accumulate(alarm, model, found | (flags & EDGE_NO_SIGNAL));
    if (from_format3(model)) found |= two_levels(alarm, model, flags | found, evidence);
    if (!(found & EDGE_WARNING)) {
        alarm->warning_frames = 0;
    } else if (alarm->warning_frames < UINT16_MAX) {
        alarm->warning_frames++;
    }
    return found;
}
