/* Scores trees from tables of 16-bit words.
 *
 *     tables:     tree count, bias (two words), trees
 *     dense:      0x0100 + depth, (feature, threshold) for each level, 2^depth leaves
 *     sparse:     0x0200 + depth, the same splits, (mask, rank) for each 16 leaves, count, leaves
 *     branching:  0x0300, node count, (feature, threshold, left, right) for each node, leaves
 *
 * In the first two, which are oblivious, each level appends the bit `feature > threshold` to the
 * leaf's number. A sparse tree leaves out its zeros: a mask marks the leaves that are stored, and
 * its rank counts those stored before. In a branching tree, children count on from the nodes into
 * the leaves. At most 32,767 leaves of 16 bits and a bias below 2^30 cannot overflow the sum. */
enum { TREE_DENSE = 1, TREE_SPARSE = 2, TREE_BRANCHING = 3 };

static inline uint32_t count_bits16(uint32_t bits) {
    bits -= (bits >> 1) & 0x5555;
    bits = (bits & 0x3333) + ((bits >> 2) & 0x3333);
    bits = (bits + (bits >> 4)) & 0x0F0F;
    return (bits + (bits >> 8)) & 31;
}

static inline int32_t walk_trees(const uint16_t *word, const int16_t *features) {
    uint32_t trees = word[0];
    int32_t score = (int32_t)(word[1] | (uint32_t)word[2] << 16);
    for (word += 3; trees > 0; trees--) {
        uint32_t kind = *word >> 8, depth = *word & 255u, leaf = 0;
        word++;
        if (kind == TREE_BRANCHING) {
            uint32_t nodes = *word++;
            while (leaf < nodes) {
                const uint16_t *node = word + 4 * leaf;
                leaf = node[2 + (features[node[0]] > (int16_t)node[1])];
            }
            score += (int16_t)word[3 * nodes + leaf];
            word += 5 * nodes + 1;
            continue;
        }
        for (const uint16_t *end = word + 2 * depth; word != end; word += 2) {
            leaf = 2 * leaf + ((uint32_t)((int16_t)word[1] - features[word[0]]) >> 31);
        }
        if (kind == TREE_DENSE) {
            score += (int16_t)word[leaf];
            word += (uint32_t)1 << depth;
        } else {
            const uint16_t *group = word + 2 * (leaf >> 4);
            uint32_t bit = (uint32_t)1 << (leaf & 15);
            word += (uint32_t)1 << (depth - 3);
            if (group[0] & bit) {
                score += (int16_t)word[1 + group[1] + count_bits16(group[0] & (bit - 1))];
            }
            word += 1 + *word;
        }
    }
    return score;
}
