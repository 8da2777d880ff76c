#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct { int8_t tag; double x; int16_t y; } Point;
typedef struct { bool on; Point tip; char name[5]; float gains[3]; Point path[2]; const char *label; void *next; uint8_t last; } Arm;
typedef struct __attribute__((packed)) { uint8_t kind; uint32_t value; } Packet;
typedef struct Link { double value; struct Link *next; } Link;

size_t layout(int which) {
    const size_t all[] = {sizeof(Point), sizeof(Arm), sizeof(Packet), offsetof(Arm, tip), offsetof(Arm, name),
                          offsetof(Arm, gains), offsetof(Arm, path)};
    return all[which];
}

const char *describe(const Arm *arm) {
    static char text[200];
    snprintf(text, sizeof text, "%d %d %g %d %s %g %g %s %d %d", arm->on, arm->tip.tag, arm->tip.x, arm->tip.y, arm->name,
             arm->gains[2], arm->path[1].x, arm->label, arm->next == arm, arm->last);
    return text;
}

Arm *shared_arm(void) {
    static Arm arm = {true, {-1, 2.5, -3}, "left", {1, 2, 3}, {{0, 4, 0}, {0, 5, 0}}, "of C", NULL, 200};
    return &arm;
}

uint32_t packet_value(const Packet *packet) { return packet->value; }
void advance(Point *point, double step) { point->x += step; }
Point *tip_of(Arm *arm) { return arm ? &arm->tip : NULL; }

double sum_of_points(const Point *points, int count) { return count ? points->x + sum_of_points(points + 1, count - 1) : 0; }
double sum_of_links(const Link *link) { return link ? link->value + sum_of_links(link->next) : 0; }

void scale(double *numbers, size_t count, double factor) {
    while (count--) numbers[count] *= factor;
}

void make_squares(int **result, int count) {
    *result = malloc(count * sizeof(int));
    while (count--) (*result)[count] = count * count;
}
