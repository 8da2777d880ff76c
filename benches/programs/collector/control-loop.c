/* Prints the 99th percentile of the lateness of a 1 kHz loop, in microseconds. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

enum { TICKS = 3000, PERIOD = 1000000, SECOND = 1000000000 };

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * SECOND + time.tv_nsec;
}

static int compare(const void *a, const void *b) {
    int64_t first = *(const int64_t *)a, second = *(const int64_t *)b;
    return (first > second) - (first < second);
}

int main(void) {
    static int64_t lateness[TICKS];
    int64_t start = now() + 10 * PERIOD;
    struct itimerspec schedule = {.it_interval = {0, PERIOD}, .it_value = {start / SECOND, start % SECOND}};
    int timer = timerfd_create(CLOCK_MONOTONIC, 0);
    if (timer < 0 || timerfd_settime(timer, TFD_TIMER_ABSTIME, &schedule, NULL) < 0) {
        perror("timerfd");
        return 1;
    }
    for (int64_t tick = 0; tick < TICKS;) {
        uint64_t expired;
        if (read(timer, &expired, sizeof expired) < 0) {
            perror("read");
            return 1;
        }
        /* A tick that was missed counts as late, as it does in Sinew. */
        for (; expired > 0 && tick < TICKS; expired--, tick++) lateness[tick] = now() - (start + tick * PERIOD);
    }
    qsort(lateness, TICKS, sizeof *lateness, compare);
    printf("%.1f\n", lateness[TICKS * 99 / 100] / 1000.0);
    return 0;
}
