/* A host for gripper.u, on the real clock.
 *
 *     sinew compile gripper.u --emit staticlib
 *     cc host.c libgripper.a -lm -lpthread -ldl -o host && ./host
 */
#include "gripper.h"

#include <poll.h>
#include <stdio.h>
#include <time.h>

typedef struct {
    bool has_cup; /* between its fingers */
    bool is_done;
} Bench;

/* A callback can post inputs, and so can any other thread. */
static void on_motor(void *user, double speed) {
    const Bench *bench = user;
    printf("motor at %g\n", speed);
    if (speed > 0 && bench->has_cup) gripper_post_FORCE(8);
}

static void on_result(void *user, const char *thing, bool held) {
    Bench *bench = user;
    printf("%s the %s\n", held ? "holding" : "missed", thing);
    bench->has_cup = false;
    if (held) gripper_post_GRASP("ball");
    else bench->is_done = true;
}

static int64_t nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * INT64_C(1000000000) + now.tv_nsec;
}

/* Sleeps until the next deadline or the next input, then lets the program react. */
static int step(int64_t start) {
    const int64_t deadline = gripper_next_deadline(), left = deadline - (nanoseconds() - start);
    struct pollfd news = {.fd = gripper_descriptor(), .events = POLLIN};
    poll(&news, 1, deadline < 0 ? -1 : left <= 0 ? 0 : (int)(left / 1000000 + 1));

    /* Timers come before inputs. If this thread is late, an input that already waits should still count as in time. */
    const int64_t now = nanoseconds() - start;
    if (news.revents && deadline >= 0 && now >= deadline) gripper_advance(deadline - 1);
    return gripper_advance(now);
}

int main(void) {
    Bench bench = {.has_cup = true};
    gripper_outputs outputs = {.user = &bench, .on_MOTOR = on_motor, .on_RESULT = on_result};
    const int64_t start = nanoseconds();

    int status = gripper_start(&outputs);
    gripper_post_GRASP("cup");
    while (status == GRIPPER_RUNNING && !bench.is_done) status = step(start);

    /* Cleanups that wait, and safe values, need the loop too. */
    status = gripper_stop();
    while (status == GRIPPER_RUNNING) status = step(start);
    return status;
}
