// Plugs in a gamepad through uinput, and unplugs it when its input ends. Each line is one report, of pairs of a control and a
// value. After `flood`, the parent is stopped until its queue has overflowed.
#include <fcntl.h>
#include <linux/uinput.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const struct control { const char *name; int type, code, least, most; } controls[] = {
    {"x", EV_ABS, ABS_X, -32768, 32767}, {"y", EV_ABS, ABS_Y, -100, 100}, {"rx", EV_ABS, ABS_RX, -100, 100},
    {"z", EV_ABS, ABS_Z, 0, 255}, {"hat", EV_ABS, ABS_HAT0X, -1, 1}, {"throttle", EV_ABS, ABS_THROTTLE, -100, 100},
    {"south", EV_KEY, BTN_SOUTH, 0, 1}, {"tl", EV_KEY, BTN_TL, 0, 1}, {"start", EV_KEY, BTN_START, 0, 1}, {NULL, 0, 0, 0, 0},
};
static int pad;

static void check(long result) {
    if (result < 0) perror("pad"), exit(1);
}

static void emit(int type, int code, int value) {
    struct input_event event = {.type = type, .code = code, .value = value};
    check(write(pad, &event, sizeof event));
}

static void report(char *line) {
    for (char *name = strtok(line, " \n"); name; name = strtok(NULL, " \n"))
        for (const struct control *it = controls; it->name; it++)
            if (!strcmp(it->name, name)) emit(it->type, it->code, atoi(strtok(NULL, " \n")));
    emit(EV_SYN, SYN_REPORT, 0);
}

static void flood(char *line) {
    check(kill(getppid(), SIGSTOP));
    report(line);
    for (int i = 0; i < 2000; i++) emit(EV_ABS, ABS_RX, i % 2 * 100), emit(EV_SYN, SYN_REPORT, 0);
    check(kill(getppid(), SIGCONT));
}

int main(void) {
    check(pad = open("/dev/uinput", O_WRONLY));
    for (const struct control *it = controls; it->name; it++) {
        struct uinput_abs_setup axis = {.code = it->code, .absinfo = {.minimum = it->least, .maximum = it->most}};
        check(ioctl(pad, UI_SET_EVBIT, it->type));
        check(it->type == EV_KEY ? ioctl(pad, UI_SET_KEYBIT, it->code) : ioctl(pad, UI_ABS_SETUP, &axis));
    }
    check(ioctl(pad, UI_DEV_SETUP, &(struct uinput_setup){.name = "Test Pad"}));
    check(ioctl(pad, UI_DEV_CREATE));
    char line[256];
    for (dprintf(1, "ready\n"); fgets(line, sizeof line, stdin); dprintf(1, "done\n"))
        if (strncmp(line, "flood", 5)) report(line); else flood(line);
    return 0;
}
