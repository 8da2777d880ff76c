#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum tag { SEQUENCE, FALLBACK, LEAF };

struct plan {
    enum tag tag;
    bool succeeds;
    struct plan *first, *second;
};

static long seed = 1, leaves;

static struct plan *grow(int depth, bool succeeds) {
    struct plan *plan = calloc(1, sizeof *plan);
    plan->tag = LEAF;
    plan->succeeds = succeeds;
    if (depth > 0) {
        seed = seed * 16807 % 2147483647;
        plan->tag = seed % 2 == 0 ? SEQUENCE : FALLBACK;
        plan->first = grow(depth - 1, plan->tag == SEQUENCE);
        plan->second = grow(depth - 1, succeeds);
    }
    return plan;
}

static bool walk(const struct plan *plan) {
    switch (plan->tag) {
    case SEQUENCE: return walk(plan->first) && walk(plan->second);
    case FALLBACK: return walk(plan->first) || walk(plan->second);
    default: leaves++; return plan->succeeds;
    }
}

int main(void) {
    struct plan *plan = grow(9, true);
    long successes = 0;
    for (int turn = 0; turn < 20000; turn++) successes += walk(plan);
    printf("%ld %ld\n", leaves, successes);
}
