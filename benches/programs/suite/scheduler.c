#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { SAMPLES = 4, MOTORS = 2 };

typedef struct Task Task;
typedef struct Packet { Task *home; struct Packet *next; int value, samples[SAMPLES]; } Packet;

typedef struct {
    bool (*is_ready)(const Task *);
    Task *(*step)(Task *);
    Task *(*handle)(Task *, Packet *);
} Methods;

struct Task { const Methods *methods; int priority; Task *lower; bool held; Packet *first, *last; };
typedef struct { Task task; Task *target; int reading; } Sensor;
typedef struct { Task task; Task *target; } Filter;
typedef struct { Task task; Task *even, *odd; } Router;
typedef struct { Task task; Task *target; int angle; } Motor;
typedef struct { Task task; int checksum; } Recorder;
typedef struct { Task task; Task *motors[MOTORS]; int ticks; } Clock;

static Packet *new_packet(Task *home) {
    Packet *packet = calloc(1, sizeof *packet);
    packet->home = home;
    return packet;
}

static bool task_is_ready(const Task *task) { return !task->held && task->first; }

static void deliver(Task *task, Packet *packet) {
    packet->next = NULL;
    if (!task->first) task->first = packet; else task->last->next = packet;
    task->last = packet;
}

static Task *send(Task *task, Task *target, Packet *packet) {
    deliver(target, packet);
    return target->priority > task->priority ? target : task;
}

static Task *task_step(Task *task) {
    Packet *packet = task->first;
    task->first = packet->next;
    return task->methods->handle(task, packet);
}

static Task *sensor_handle(Task *task, Packet *packet) {
    Sensor *sensor = (Sensor *)task;
    for (int i = 0; i < SAMPLES; i++) {
        sensor->reading = (sensor->reading * 75 + 74) % 65537;
        packet->samples[i] = sensor->reading;
    }
    return send(task, sensor->target, packet);
}

static Task *filter_handle(Task *task, Packet *packet) {
    int peak = 0;
    for (int i = 0; i < SAMPLES; i++) if (packet->samples[i] > peak) peak = packet->samples[i];
    packet->value = peak;
    return send(task, ((Filter *)task)->target, packet);
}

static Task *router_handle(Task *task, Packet *packet) {
    Router *router = (Router *)task;
    return send(task, packet->value % 2 == 0 ? router->even : router->odd, packet);
}

static Task *motor_handle(Task *task, Packet *packet) {
    Motor *motor = (Motor *)task;
    motor->angle = (motor->angle + packet->value) % 360;
    packet->value = motor->angle;
    task->held = true;
    return send(task, motor->target, packet);
}

static Task *recorder_handle(Task *task, Packet *packet) {
    Recorder *recorder = (Recorder *)task;
    recorder->checksum = (recorder->checksum * 31 + packet->value) % 1000003;
    return send(task, packet->home, packet);
}

static bool clock_is_ready(const Task *task) { return ((const Clock *)task)->ticks > 0; }

static Task *clock_step(Task *task) {
    Clock *clock = (Clock *)task;
    clock->ticks--;
    Task *motor = clock->motors[clock->ticks % MOTORS];
    motor->held = false;
    return motor;
}

static const Methods SENSOR = {task_is_ready, task_step, sensor_handle};
static const Methods FILTER = {task_is_ready, task_step, filter_handle};
static const Methods ROUTER = {task_is_ready, task_step, router_handle};
static const Methods MOTOR = {task_is_ready, task_step, motor_handle};
static const Methods RECORDER = {task_is_ready, task_step, recorder_handle};
static const Methods CLOCK = {clock_is_ready, clock_step, NULL};

static int schedule(Task **tasks, int count) {
    for (int i = 1; i < count; i++) tasks[i - 1]->lower = tasks[i];
    int steps = 0;
    for (Task *current = tasks[0]; current;) {
        if (current->methods->is_ready(current)) {
            current = current->methods->step(current);
            steps++;
        } else {
            current = current->lower;
        }
    }
    return steps;
}

int main(void) {
    Recorder recorder = {{&RECORDER, 8}, 0};
    Motor left = {{&MOTOR, 7}, &recorder.task, 0}, right = {{&MOTOR, 6}, &recorder.task, 0};
    Router router = {{&ROUTER, 3}, &left.task, &right.task};
    Filter smoother = {{&FILTER, 5}, &router.task};
    Sensor sonar = {{&SENSOR, 4}, &smoother.task, 4}, lidar = {{&SENSOR, 2}, &smoother.task, 2};
    Clock clock = {{&CLOCK, 1}, {&left.task, &right.task}, 300000};
    for (int i = 0; i < 3; i++) {
        deliver(&sonar.task, new_packet(&sonar.task));
        deliver(&lidar.task, new_packet(&lidar.task));
    }
    Task *tasks[] = {
        &recorder.task, &left.task, &right.task, &smoother.task, &sonar.task, &router.task, &lidar.task, &clock.task,
    };
    int steps = schedule(tasks, sizeof tasks / sizeof *tasks);
    printf("%d %d\n", steps, recorder.checksum);
    return 0;
}
