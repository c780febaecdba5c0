/* seizure-edge: a seizure warner for one EEG channel, in fixed point.
 * A research tool, not a medical device.
 *
 * Samples go in, and a frame comes out every half second:
 *
 *     counts -> input stage -> levels -> gate -> features -> classifier -> alarm
 *
 * Features and classifier run only while the gate is open. Everything that can be set comes from
 * the model, the bytes of a model.edge file, which is checked once and then read in place.
 *
 *     edge_t *edge;
 *     if (edge_open(&edge, model, model_bytes, memory, sizeof memory) != EDGE_OK) ...
 *     while (count > 0) {
 *         size_t used = edge_push(edge, samples, count);
 *         samples += used;
 *         count -= used;
 *         const edge_frame_t *frame = edge_frame(edge);
 *         if (frame) show(frame->flags & EDGE_WARNING, frame->flags & EDGE_NO_SIGNAL);
 *     }
 *
 * The library has no heap, no floating point and no global state, so instances are independent.
 * Calls on one instance must not overlap. */
#ifndef EDGE_EDGE_H
#define EDGE_EDGE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Of the library: 10000 major + 100 minor + patch. Releases before 1.4 do not define it. */
#define EDGE_VERSION 10400

/* Push this in place of each sample that was lost. Gaps of up to 125 ms are repaired, unless the
 * model is of format 1, where one lost sample makes its frame report EDGE_NO_SIGNAL. */
#define EDGE_SAMPLE_MISSING INT32_MIN

/* In place of a sample, this does what edge_lead_off does. It can wait its turn in a queue. */
#define EDGE_SAMPLE_LEAD_OFF (INT32_MIN + 1)

typedef enum {
    EDGE_OK = 0,
    EDGE_ERROR_MAGIC = -1,       /* not a model, or not a saved state */
    EDGE_ERROR_TRUNCATED = -2,   /* shorter than its header says */
    EDGE_ERROR_VERSION = -3,     /* written by a newer release */
    EDGE_ERROR_CHECKSUM = -4,    /* damaged */
    EDGE_ERROR_INVALID = -5,     /* intact, but a value or shape is out of range */
    EDGE_ERROR_UNSUPPORTED = -6, /* needs a stage that this build leaves out */
    EDGE_ERROR_MEMORY = -7,      /* the caller's buffer is too small */
    EDGE_ERROR_ALIGNMENT = -8,   /* a model needs 2-byte alignment, memory 8-byte */
    EDGE_ERROR_OTHER_MODEL = -9, /* the state was saved under another model */
    EDGE_ERROR_SELF_TEST = -10,  /* this build does not compute what was evaluated */
    EDGE_ERROR_FLASH = -11       /* edge_device.h could not write to flash */
} edge_status_t;

/* Bits of edge_frame_t.flags. */
enum {
    EDGE_NO_SIGNAL = 1,      /* show it, for nothing is being watched; see edge_frame_cause */
    EDGE_TREND_UNSTABLE = 2, /* all three levels stand above their slow baselines */
    EDGE_OUTLIER = 4,        /* the gate finds this frame unusual */
    EDGE_GATE_OPEN = 8,      /* the classifier ran */
    EDGE_HIT = 16,           /* its score, smoothed if the model says so, passed the threshold */
    EDGE_ALARM = 32,         /* this frame starts or extends a warning */
    EDGE_WARNING = 64,       /* a warning is on until the next frame */
    EDGE_SUSPECT = 128       /* the lower level, which is also on during a warning; from format 3 */
};

/* Why a frame has no signal. */
typedef enum {
    EDGE_CAUSE_NONE = 0,     /* it has signal */
    EDGE_CAUSE_FLAT = 1,     /* the input stands still */
    EDGE_CAUSE_RAILED = 2,   /* it is beyond the range of the ADC or of the model */
    EDGE_CAUSE_LOST = 3,     /* too many samples were lost */
    EDGE_CAUSE_HUM = 4,      /* mains hum and no EEG, as from a floating lead */
    EDGE_CAUSE_LEAD_OFF = 5, /* the front end says that an electrode is off */
    EDGE_CAUSE_UNKNOWN = 6,  /* a model of format 1 does not tell */
    EDGE_CAUSE_STUCK = 7     /* the same block of samples keeps coming; from format 3 */
} edge_cause_t;

/* A detector on relative features has no curve, and its `trend` holds 256 log2 of: amplitude over
 * its baseline, the share of the power in the spectrum's peak, line length over its baseline. From
 * format 3, `curve` begins with what edge_is_learning and edge_warning_seconds give. */
typedef struct {
    uint32_t line_length; /* sum of |y[n] - y[n-1]| over the filtered frame, if it has signal */
    int32_t score;        /* log-odds times score_scale; 0 while the gate is shut */
    int16_t trend[3];     /* 256 log2 of: variance (uV^2), 1 / (1 - autocorrelation), step (uV) */
    int16_t curve[6];     /* bin and height of peak 1, of peak 2, and of the valley */
    uint8_t level;        /* the leaky accumulator */
    uint8_t flags;
} edge_frame_t;

typedef struct {
    uint32_t id;           /* the same for a model.edge and every library compiled from it */
    uint32_t memory_bytes; /* for edge_open */
    uint32_t state_bytes;  /* for edge_save */
    uint32_t rate_hz;
    uint32_t picovolts_per_count;
    uint32_t score_scale;
} edge_info_t;

typedef struct edge edge_t;

/* Checks a model and describes it. Bytes after the model's end are ignored. */
edge_status_t edge_inspect(const void *model, size_t model_bytes, edge_info_t *info);

/* Checks a model and starts an instance in `memory`. Both must outlive the instance, and neither
 * may move or be changed. On an error *edge is NULL and `memory` is untouched. */
edge_status_t edge_open(edge_t **edge, const void *model, size_t model_bytes, void *memory,
                        size_t memory_bytes);

/* Takes signed ADC counts up to the end of the current frame, and returns how many it took.
 * How the samples are cut into calls makes no difference to the frames. */
size_t edge_push(edge_t *edge, const int32_t *samples, size_t count);

/* The frame that the last edge_push completed, or NULL. Valid until the next edge_push. */
const edge_frame_t *edge_frame(const edge_t *edge);

/* Why the frame has no signal, or EDGE_CAUSE_NONE. */
edge_cause_t edge_frame_cause(const edge_frame_t *frame);

/* Nonzero while the model is still learning the wearer's baseline, and so cannot warn. */
int edge_is_learning(const edge_t *edge);

/* For how long the present warning has lasted, up to nine hours; 0 if there is none. */
uint32_t edge_warning_seconds(const edge_t *edge);

/* Nonzero if the path for muscle fired in the latest frame. It warns by itself, even in a frame
 * that clips too much to have signal. Only format 4 has it, and sets EDGE_TREND_UNSTABLE for it. */
int edge_muscle_warns(const edge_t *edge);

/* From -2, the strictest, to 2. It holds from the next frame, and nothing is forgotten. A model
 * before format 3 has only step 0, and gives EDGE_ERROR_UNSUPPORTED for the others. */
edge_status_t edge_set_sensitivity(edge_t *edge, int step);

/* For a model with side inputs, whose header names each index: the value for the frame that is
 * being filled. The last one given counts, and stands for five seconds. After that the input is
 * missing, and the model goes on by the EEG alone. EDGE_SIDE_NONE is as if nothing were given. */
enum { EDGE_SIDE_NONE = -32768 };
edge_status_t edge_set_side(edge_t *edge, unsigned index, int16_t value);

/* Nonzero if it was missing in the latest frame. */
int edge_side_is_missing(const edge_t *edge, unsigned index);

/* The features that the classifier was last given, to compare with the host's. */
const int16_t *edge_row(const edge_t *edge, size_t *length);

/* Call this while the front end's lead-off bit is set, and go on pushing samples. The frame that is
 * being filled will have no signal. */
void edge_lead_off(edge_t *edge);

/* Writes state_bytes bytes, from which edge_restore goes on, on any processor. */
edge_status_t edge_save(const edge_t *edge, void *state, size_t state_bytes);

/* Goes on from a saved state as if no time had passed, warning and sensitivity included.
 * EDGE_ERROR_INVALID leaves the instance as newly opened; every other error leaves it untouched. */
edge_status_t edge_restore(edge_t *edge, const void *state, size_t state_bytes);

/* Goes on after a break of any length, such as a power cut. The state may be of another model with
 * the same stages. Only the slow baselines are taken from it, and never a warning; the instance
 * keeps its own sensitivity. Errors are as for edge_restore. */
edge_status_t edge_resume(edge_t *edge, const void *state, size_t state_bytes);

/* As edge_resume, but after a reset that took only seconds, so that the electrodes cannot have
 * moved. The baselines are trusted at once, however old the state, and a seizure that is under way
 * is not learnt as background. */
edge_status_t edge_recover(edge_t *edge, const void *state, size_t state_bytes);

/* The name of a status, such as "EDGE_ERROR_CHECKSUM". */
const char *edge_status_name(edge_status_t status);

/* Samples on their way from one interrupt to one thread, with no lock.
 *
 *     void on_adc(void) { edge_queue_put(&queue, read_adc()); }
 *     void thread(void) { while ((frame = edge_queue_run(&queue, edge))) show(frame); }
 *
 * Read `overruns` if you wish, and leave the other fields to these calls. Counting from 0, sample n
 * waits at samples[n % length], where the thread may read it before it is run. */
typedef struct {
    int32_t *samples;
    uint32_t length;
    volatile uint32_t put, taken;
    volatile uint32_t overruns; /* samples that found the queue full, and count as lost */
} edge_queue_t;

/* `length` must be a power of two, or the result is EDGE_ERROR_INVALID. */
edge_status_t edge_queue_init(edge_queue_t *queue, int32_t *samples, uint32_t length);

/* For the interrupt. It has no loop, and may interrupt any call but edge_queue_init and itself. */
void edge_queue_put(edge_queue_t *queue, int32_t sample);

/* For the thread. Pushes what is waiting until that completes a frame, and returns the frame.
 * NULL means that the queue is empty. */
const edge_frame_t *edge_queue_run(edge_queue_t *queue, edge_t *edge);

#ifdef __cplusplus
}
#endif
#endif
