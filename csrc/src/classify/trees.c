#include "trees.h"

#include "trees_walk.h"

enum { MAX_TREES = 32767, MAX_DEPTH = 16 };

/* Each check returns the words that follow the tree's first, or UINT32_MAX for a bad tree. */

static uint32_t check_branching(const uint16_t *word, uint32_t room, unsigned row_length) {
    if (room < 2 || 5u * word[0] + 2 > room) return UINT32_MAX;
    uint32_t nodes = *word++;
    for (uint32_t node = 0; node < nodes; node++, word += 4) {
        /* Children lie further on, so a walk always ends. */
        if (word[0] >= row_length || word[2] <= node || word[3] <= node || word[2] > 2 * nodes ||
            word[3] > 2 * nodes) {
            return UINT32_MAX;
        }
    }
    return 5 * nodes + 2;
}

static uint32_t check_oblivious(const uint16_t *word, uint32_t room, unsigned row_length,
                                uint32_t depth, bool sparse) {
    if (depth > MAX_DEPTH || (sparse && depth < 4)) return UINT32_MAX;
    uint32_t used = 2 * depth, index_words = (uint32_t)1 << (sparse ? depth - 3 : depth);
    if (used + index_words + sparse > room) return UINT32_MAX;
    for (uint32_t level = 0; level < depth; level++) {
        if (word[2 * level] >= row_length) return UINT32_MAX;
    }
    if (!sparse) return used + index_words;
    uint32_t stored = 0;
    for (uint32_t end = used + index_words; used < end; used += 2) {
        if (word[used + 1] != stored) return UINT32_MAX;
        stored += count_bits16(word[used]);
    }
    return word[used] == stored ? used + 1 + stored : UINT32_MAX;
}

static uint32_t check_run(const uint16_t *word, uint32_t room, unsigned row_length,
                          uint32_t depth) {
    if (depth < 3 || depth > 7) return UINT32_MAX;
    const uint32_t groups = 1u << (depth - 3), head = 1 + 2 * depth + groups;
    uint32_t used = 1;
    for (uint32_t trees = word[0]; trees > 0; trees--) {
        const uint16_t *tree = word + used;
        if (head > room - used) return UINT32_MAX;
        for (uint32_t level = 0; level < depth; level++) {
            const uint32_t offset = tree[1 + 2 * level];
            if (offset % 2 || offset / 2 >= row_length) return UINT32_MAX;
        }
        uint32_t length = head;
        for (const uint16_t *group = tree + head - groups; group != tree + head; group++) {
            if (*group >> 8 != length) return UINT32_MAX;
            length += count_bits16(*group & 255u);
        }
        if (tree[0] != length || length > room - used) return UINT32_MAX;
        used += length;
    }
    return used;
}

bool edge_trees_valid(const uint16_t *words, uint32_t count, unsigned row_length) {
    if (count < 3 || words[0] > MAX_TREES || magnitude((int32_t)join_words(words + 1)) >> 30) {
        return false;
    }
    uint32_t at = 3;
    for (uint32_t trees = words[0]; trees > 0; trees--) {
        if (at == count) return false;
        uint32_t kind = words[at] >> 8, depth = words[at] & 255u, used = UINT32_MAX;
        at++;
        if (kind == TREE_RUN) {
            if (at == count || words[at] == 0 || words[at] > trees) return false;
            trees -= words[at] - 1u;
            used = check_run(words + at, count - at, row_length, depth);
        } else if (kind == TREE_BRANCHING) {
            used = check_branching(words + at, count - at, row_length);
        } else if (kind == TREE_DENSE || kind == TREE_SPARSE) {
            used = check_oblivious(words + at, count - at, row_length, depth, kind == TREE_SPARSE);
        }
        if (used > count - at) return false;
        at += used;
    }
    return at == count;
}

int32_t edge_trees_walk(const int16_t *row, const uint16_t *words) {
    return walk_trees(words, row);
}
