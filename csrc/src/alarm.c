#include "alarm.h"

unsigned edge_alarm_step(alarm_t *alarm, const model_t *model, unsigned flags) {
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
