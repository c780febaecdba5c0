/* The compiler may call these for copying and clearing. There is no C library to supply them. */
#include <stddef.h>

/* Calls to them appear only after link-time optimisation has dropped what is unused. */
#define KEPT __attribute__((used))

typedef unsigned __attribute__((may_alias)) word_t;

/* The stores are volatile so that the compiler does not turn these loops back into calls. */
KEPT void *memcpy(void *to, const void *from, size_t bytes) {
    size_t at = 0;
    if (((size_t)to | (size_t)from) % 4 == 0) {
        for (; at + 4 <= bytes; at += 4) {
            *(volatile word_t *)((char *)to + at) = *(const word_t *)((const char *)from + at);
        }
    }
    for (; at < bytes; at++) ((volatile char *)to)[at] = ((const char *)from)[at];
    return to;
}

KEPT void *memmove(void *to, const void *from, size_t bytes) {
    if ((size_t)to - (size_t)from >= bytes) return memcpy(to, from, bytes);
    while (bytes--) ((volatile char *)to)[bytes] = ((const char *)from)[bytes];
    return to;
}

KEPT void *memset(void *to, int value, size_t bytes) {
    size_t at = 0;
    if ((size_t)to % 4 == 0) {
        word_t word = (unsigned char)value * 0x01010101u;
        for (; at + 4 <= bytes; at += 4) *(volatile word_t *)((char *)to + at) = word;
    }
    for (; at < bytes; at++) ((volatile char *)to)[at] = (char)value;
    return to;
}
