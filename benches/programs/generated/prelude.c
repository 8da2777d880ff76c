#include <stdio.h>
#include <stdlib.h>

static long distance(long a, long b) { return labs(a - b); }
static long min(long a, long b) { return a < b ? a : b; }
static long max(long a, long b) { return a > b ? a : b; }

static long digest(const char *text) {
  long sum = 0;
  for (; *text; text++) sum = (sum * 31 + *text) % 10007;
  return sum;
}

typedef struct { long *items; int size, capacity; } List;

static void push(List *list, long item) {
  if (list->size == list->capacity) {
    list->capacity = list->capacity ? 2 * list->capacity : 8;
    list->items = realloc(list->items, list->capacity * sizeof(long));
  }
  list->items[list->size++] = item;
}

typedef struct { const char *name; long (*exercise)(void *, long); } Part;

static long report(Part *part, long x) { return (digest(part->name) + part->exercise(part, x)) % 10007; }

static long inspectAll(Part **parts, int count, long x) {
  for (int i = 0; i < count; i++) x = (x * 31 + report(parts[i], x)) % 10007;
  return x;
}
