/* The optional stages. `edge compile` replaces this file with one that keeps only the stages that
 * its model uses, and leaves out the others' sources. model.h turns these into plain conditions. */
#ifndef EDGE_CONFIG_H
#define EDGE_CONFIG_H

#define EDGE_WITH_INPUT_STAGE 1
#define EDGE_WITH_RELATIVE 1
#define EDGE_WITH_FORMAT3 1
#define EDGE_WITH_FORMAT4 1
#define EDGE_WITH_SIDES 1
#define EDGE_WITH_WIDE 1
#define EDGE_WITH_NETWORK 1
#define EDGE_WITH_HJORTH 1
#define EDGE_WITH_HIGUCHI 1
#define EDGE_WITH_SHAPE 1
#define EDGE_WITH_SPECTRUM 1
#define EDGE_WITH_LONG_WINDOWS 1

#endif
