#include <stdio.h>
#include <stdlib.h>

enum { WIDTH = 120, HEIGHT = 100 };

static long seed = 1;
static int random_below(int limit) {
    seed = seed * 16807 % 2147483647;
    return seed % limit;
}

typedef struct { int x, y, cost, estimate; } Step;
typedef struct { Step *items; int size, capacity; } Heap;

static void push(Heap *heap, Step step) {
    if (heap->size == heap->capacity) {
        heap->capacity = heap->capacity ? 2 * heap->capacity : 16;
        heap->items = realloc(heap->items, heap->capacity * sizeof(Step));
    }
    Step *items = heap->items;
    int i = heap->size++;
    while (i > 0) {
        int parent = (i - 1) >> 1;
        if (items[parent].estimate <= step.estimate) break;
        items[i] = items[parent];
        i = parent;
    }
    items[i] = step;
}

static Step pop(Heap *heap) {
    int size = --heap->size, i = 0;
    Step *items = heap->items, top = items[0], last = items[size];
    while (2 * i + 1 < size) {
        int child = 2 * i + 1;
        if (child + 1 < size && items[child + 1].estimate < items[child].estimate) child++;
        if (last.estimate <= items[child].estimate) break;
        items[i] = items[child];
        i = child;
    }
    items[i] = last;
    return top;
}

static int terrain[WIDTH * HEIGHT], expanded;
static const int moves[4][2] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};

static int search(int start_x, int start_y, int goal_x, int goal_y) {
    int *best = malloc(WIDTH * HEIGHT * sizeof *best), result = -1;
    for (int cell = 0; cell < WIDTH * HEIGHT; cell++) best[cell] = 1000000;
    Heap open = {0};
    best[start_y * WIDTH + start_x] = 0;
    push(&open, (Step){start_x, start_y, 0, 0});
    while (open.size > 0) {
        Step step = pop(&open);
        if (step.x == goal_x && step.y == goal_y) { result = step.cost; break; }
        if (step.cost > best[step.y * WIDTH + step.x]) continue;
        expanded++;
        for (int move = 0; move < 4; move++) {
            int x = step.x + moves[move][0], y = step.y + moves[move][1];
            if (x < 0 || x >= WIDTH || y < 0 || y >= HEIGHT) continue;
            int cell = y * WIDTH + x, cost = step.cost + terrain[cell];
            if (terrain[cell] > 0 && cost < best[cell]) {
                best[cell] = cost;
                push(&open, (Step){x, y, cost, cost + abs(goal_x - x) + abs(goal_y - y)});
            }
        }
    }
    free(open.items);
    free(best);
    return result;
}

int main(void) {
    for (int cell = 0; cell < WIDTH * HEIGHT; cell++) terrain[cell] = random_below(5);
    int total = 0;
    for (int turn = 0; turn < 250; turn++) {
        int start_x = random_below(WIDTH), start_y = random_below(HEIGHT);
        int goal_x = random_below(WIDTH), goal_y = random_below(HEIGHT);
        total += search(start_x, start_y, goal_x, goal_y);
    }
    printf("%d %d\n", total, expanded);
    return 0;
}
