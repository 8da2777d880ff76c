#include <math.h>
#include <stdio.h>

enum { PARTICLES = 200, WALLS = 5 };

static long seed = 1;
static int random_below(int limit) {
    seed = seed * 16807 % 2147483647;
    return seed % limit;
}

typedef struct { double x, y, z; } Vec;

static Vec plus(Vec a, Vec b) { return (Vec){a.x + b.x, a.y + b.y, a.z + b.z}; }
static Vec minus(Vec a, Vec b) { return (Vec){a.x - b.x, a.y - b.y, a.z - b.z}; }
static Vec times(Vec a, double factor) { return (Vec){a.x * factor, a.y * factor, a.z * factor}; }
static double dot(Vec a, Vec b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static double length(Vec a) { return sqrt(dot(a, a)); }

typedef struct { Vec normal; double distance; } Wall;
typedef struct { Vec position, velocity; int bounces; } Particle;

static const Vec gravity = {0, 0, -9.81}, magnet = {1, 2, 3};
static const Wall walls[WALLS] = {{{1, 0, 0}, 10}, {{-1, 0, 0}, 10}, {{0, 1, 0}, 10}, {{0, -1, 0}, 10}, {{0, 0.6, 0.8}, 8}};

static void step(Particle *self, double dt) {
    Vec to_magnet = minus(magnet, self->position);
    self->velocity = plus(self->velocity, times(plus(gravity, times(to_magnet, 4 / (1 + length(to_magnet)))), dt));
    self->position = plus(self->position, times(self->velocity, dt));
    for (const Wall *wall = walls; wall < walls + WALLS; wall++) {
        double approach = dot(self->velocity, wall->normal);
        if (dot(self->position, wall->normal) < -wall->distance && approach < 0) {
            self->velocity = minus(self->velocity, times(wall->normal, 2 * approach));
            self->bounces++;
        }
    }
}

static Vec random_vec(void) {
    double x = random_below(160) / 10.0 - 8, y = random_below(160) / 10.0 - 8, z = random_below(80) / 10.0;
    return (Vec){x, y, z};
}

int main(void) {
    static Particle particles[PARTICLES];
    for (int i = 0; i < PARTICLES; i++) {
        particles[i].position = random_vec();
        particles[i].velocity = random_vec();
    }
    for (int turn = 0; turn < 10000; turn++) for (int i = 0; i < PARTICLES; i++) step(&particles[i], 0.01);

    int bounces = 0;
    Vec centre = {0, 0, 0};
    for (int i = 0; i < PARTICLES; i++) {
        bounces += particles[i].bounces;
        centre = plus(centre, particles[i].position);
    }
    printf("%d %.6f\n", bounces, length(centre));
    return 0;
}
