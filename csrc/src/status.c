#include "edge/edge.h"

/* A frame with no signal has no line length, and carries its cause there. */
edge_cause_t edge_frame_cause(const edge_frame_t *frame) {
    if (!(frame->flags & EDGE_NO_SIGNAL)) return EDGE_CAUSE_NONE;
    return frame->line_length ? (edge_cause_t)frame->line_length : EDGE_CAUSE_UNKNOWN;
}

const char *edge_status_name(edge_status_t status) {
    switch (status) {
    case EDGE_OK: return "EDGE_OK";
    case EDGE_ERROR_MAGIC: return "EDGE_ERROR_MAGIC";
    case EDGE_ERROR_TRUNCATED: return "EDGE_ERROR_TRUNCATED";
    case EDGE_ERROR_VERSION: return "EDGE_ERROR_VERSION";
    case EDGE_ERROR_CHECKSUM: return "EDGE_ERROR_CHECKSUM";
    case EDGE_ERROR_INVALID: return "EDGE_ERROR_INVALID";
    case EDGE_ERROR_UNSUPPORTED: return "EDGE_ERROR_UNSUPPORTED";
    case EDGE_ERROR_MEMORY: return "EDGE_ERROR_MEMORY";
    case EDGE_ERROR_ALIGNMENT: return "EDGE_ERROR_ALIGNMENT";
    case EDGE_ERROR_OTHER_MODEL: return "EDGE_ERROR_OTHER_MODEL";
    case EDGE_ERROR_SELF_TEST: return "EDGE_ERROR_SELF_TEST";
    case EDGE_ERROR_FLASH: return "EDGE_ERROR_FLASH";
    }
    return "EDGE_ERROR_UNKNOWN";
}
