// The mock of the kernel's GPIO, SPI and I2C devices, under the paths that they have on a board. Its button is pressed and
// let go again and again, and its I2C bus takes SMBus commands too, whose reads start with the byte 0x40.
#define ioctl control_mock
#define open64 open_mock
#define realpath resolve_mock
#include "../devices/kernel.c"
#undef ioctl
#undef open64
#undef realpath

#include <pthread.h>
#include <signal.h>

static const char *mock_of(const char *path) {
    static const char *const paths[][2] = {{"/dev/gpiochip", CHIP}, {"/dev/spidev", SPI}, {"/dev/i2c-", I2C}};
    for (size_t i = 0; i < sizeof paths / sizeof *paths; i++)
        if (!strncmp(path, paths[i][0], strlen(paths[i][0]))) return paths[i][1];
    return path;
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = flags & O_CREAT ? va_arg(rest, int) : 0;
    va_end(rest);
    return open_mock(mock_of(path), flags, mode);
}

char *realpath(const char *path, char *resolved) { return resolve_mock(mock_of(path), resolved); }

int ioctl(int descriptor, unsigned long command, ...) {
    va_list rest;
    va_start(rest, command);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (command != I2C_SMBUS) return control_mock(descriptor, command, argument);
    struct i2c_smbus_ioctl_data *request = argument;
    if (request->read_write == I2C_SMBUS_READ) request->data->block[request->size == I2C_SMBUS_I2C_BLOCK_DATA] = 0x40;
    return 0;
}

static void *press(void *unused) {
    for (;; usleep(100000)) make_edge(BUTTON, !lines[BUTTON].is_active);
    return unused;
}

// Signals are for the program's own threads.
__attribute__((constructor)) static void start_pressing(void) {
    pthread_t thread;
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_create(&thread, NULL, press, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}
