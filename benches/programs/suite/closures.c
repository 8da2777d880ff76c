#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { SAMPLES = 40 };

/* A function, with what it has captured. */
typedef struct Stage {
    double (*call)(struct Stage *, double);
    union {
        double amount, factor;
        struct { double low, high; };
        struct { double weight, level; };
        struct { struct Stage *first, *second; };
    };
} Stage;

static double offset(Stage *self, double x) { return x + self->amount; }

static double gain(Stage *self, double x) { return x * self->factor; }

static double clamp(Stage *self, double x) { return x < self->low ? self->low : x > self->high ? self->high : x; }

static double smoother(Stage *self, double x) { return self->level += (x - self->level) * self->weight; }

static double compose(Stage *self, double x) { return self->second->call(self->second, self->first->call(self->first, x)); }

static Stage *new_stage(Stage model) {
    Stage *stage = malloc(sizeof *stage);
    *stage = model;
    return stage;
}

static void free_stage(Stage *stage) {
    if (stage->call == compose) {
        free_stage(stage->first);
        free_stage(stage->second);
    }
    free(stage);
}

static Stage *pipeline(int turn) {
    Stage *stages[] = {
        new_stage((Stage){gain, .factor = 1 + turn % 3}),
        new_stage((Stage){smoother, .weight = 0.25, .level = 0}),
        new_stage((Stage){clamp, .low = -40, .high = 60 + turn % 11}),
        new_stage((Stage){offset, .amount = -3}),
    };
    Stage *whole = new_stage((Stage){offset, .amount = turn % 7});
    for (int i = 0; i < 4; i++) whole = new_stage((Stage){compose, .first = whole, .second = stages[i]});
    return whole;
}

typedef struct { double *items; int size; } List;

static List map(List list, Stage *stage) {
    List results = {malloc(list.size * sizeof(double)), list.size};
    for (int i = 0; i < list.size; i++) results.items[i] = stage->call(stage, list.items[i]);
    return results;
}

static List filter(List list, bool (*keeps)(void *, double), void *context) {
    List results = {malloc(list.size * sizeof(double)), 0};
    for (int i = 0; i < list.size; i++) if (keeps(context, list.items[i])) results.items[results.size++] = list.items[i];
    return results;
}

static double fold(List list, double (*combine)(void *, double, double), void *context, double result) {
    for (int i = 0; i < list.size; i++) result = combine(context, result, list.items[i]);
    return result;
}

static int rejected;

static bool is_above(void *threshold, double x) {
    if (x <= *(double *)threshold) rejected++;
    return x > *(double *)threshold;
}

static double add_excess(void *threshold, double sum, double x) { return sum + x - *(double *)threshold; }

int main(void) {
    double samples[SAMPLES], total = 0;
    for (int i = 0; i < SAMPLES; i++) samples[i] = i * 37 % 101 - 50;
    for (int turn = 0; turn < 70000; turn++) {
        double threshold = turn % 13;
        Stage *whole = pipeline(turn);
        List mapped = map((List){samples, SAMPLES}, whole), kept = filter(mapped, is_above, &threshold);
        total += fold(kept, add_excess, &threshold, 0);
        free(kept.items);
        free(mapped.items);
        free_stage(whole);
    }
    printf("%.0f %d\n", floor(total), rejected);
    return 0;
}
