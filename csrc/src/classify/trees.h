/* Tree ensembles in tables, run in place. trees_walk.h describes the words. */
#ifndef EDGE_TREE_TABLES_H
#define EDGE_TREE_TABLES_H

#include "../model/model.h"

/* True when every walk stays inside the tables and the row, and the sum cannot overflow. */
bool edge_trees_valid(const uint16_t *words, uint32_t count, unsigned row_length);

int32_t edge_trees_walk(const int16_t *row, const uint16_t *words);

#endif
