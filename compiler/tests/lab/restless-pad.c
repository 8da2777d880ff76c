// Plugs in a gamepad through uinput, prints the name of its device, and then works all its controls for ever.
#include <fcntl.h>
#include <glob.h>
#include <linux/uinput.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const int axes[] = {ABS_X, ABS_Y, ABS_RX, ABS_RY, ABS_Z, ABS_RZ, ABS_THROTTLE};
static const int buttons[] = {BTN_SOUTH, BTN_EAST, BTN_NORTH, BTN_WEST, BTN_TL, BTN_TR, BTN_SELECT, BTN_START, BTN_THUMBL,
                              BTN_DPAD_UP, BTN_DPAD_DOWN, BTN_DPAD_LEFT, BTN_DPAD_RIGHT};
#define EACH(item, all) for (const int *item = all; item < all + sizeof all / sizeof *all; item++)

static void check(long result) {
    if (result < 0) perror("restless-pad"), exit(1);
}

static void emit(int pad, int type, int code, int value) {
    struct input_event event = {.type = type, .code = code, .value = value};
    check(write(pad, &event, sizeof event));
}

int main(void) {
    const int pad = open("/dev/uinput", O_WRONLY);
    check(ioctl(pad, UI_SET_EVBIT, EV_ABS));
    check(ioctl(pad, UI_SET_EVBIT, EV_KEY));
    EACH(axis, axes) check(ioctl(pad, UI_ABS_SETUP, &(struct uinput_abs_setup){.code = *axis, .absinfo.maximum = 255}));
    EACH(button, buttons) check(ioctl(pad, UI_SET_KEYBIT, *button));
    check(ioctl(pad, UI_DEV_SETUP, &(struct uinput_setup){.name = "Restless Pad"}));
    check(ioctl(pad, UI_DEV_CREATE));

    glob_t found;
    if (glob("/sys/devices/virtual/input/input*/event*", 0, NULL, &found)) return 1;
    dprintf(1, "%s\n", strrchr(found.gl_pathv[0], '/') + 1);
    for (int is_held = 0;; is_held = !is_held, usleep(100000)) {
        EACH(axis, axes) emit(pad, EV_ABS, *axis, is_held * 255);
        EACH(button, buttons) emit(pad, EV_KEY, *button, is_held);
        emit(pad, EV_SYN, SYN_REPORT, 0);
    }
}
