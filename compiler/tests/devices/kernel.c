// Stands in for the kernel's GPIO, SPI and I2C devices, under LD_PRELOAD, and writes what it is asked to the file `wire`.
//
// The chip has 32 lines, named GPIO0 and so on. An output on line 0 or 2 drives the input on the next line; of the edges from
// line 2, two in three are dropped. Raising line 4 unplugs the chip. Line 5 is in use, and line 17 becomes active at once.
// The SPI device answers each byte with its complement. It lacks 9-bit words, and is unplugged by the byte 0xdd.
// The I2C bus takes only plain messages, and reads count from 0. It times out for address 0x51, and loses arbitration for 0x52.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <linux/spi/spidev.h>
#include <poll.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define CHIP "/dev/gpiochip9999"
#define SPI "/dev/spidev9999.0"
#define I2C "/dev/i2c-9999"
#define REAL(name) ((typeof(&name))dlsym(RTLD_NEXT, #name))

enum { LINES = 32, LOSSY = 3, PLUG = 4, TAKEN = 5, BUTTON = 17, SPI_BUFFER = 4096 };

// A request is one end of a pair of sockets, known by its inode.
static struct line { ino_t inode; int peer; bool is_active, is_low; unsigned edges; } lines[LINES];
static int chip, spi, i2c, wire;
static _Atomic bool is_unplugged;

__attribute__((constructor)) static void start(void) {
    chip = memfd_create("chip", 0);
    spi = memfd_create("spi", 0);
    i2c = memfd_create("i2c", 0);
    wire = open("wire", O_WRONLY | O_CREAT | O_APPEND, 0644);
}

static int refuse(int cause) { return errno = cause, -1; }

static ino_t inode_of(int descriptor) {
    struct stat status;
    return fstat(descriptor, &status) ? (ino_t)-1 : status.st_ino;
}

static int line_of(int descriptor) {
    ino_t inode = inode_of(descriptor);
    for (int offset = 0; offset < LINES; offset++)
        if (lines[offset].inode == inode) return offset;
    return -1;
}

static bool is_requested(int offset) {
    struct pollfd peer = {.fd = lines[offset].peer};
    return lines[offset].inode && poll(&peer, 1, 0) == 0;
}

static void make_edge(int offset, bool is_active) {
    struct line *line = &lines[offset];
    if (!is_requested(offset) || line->is_active == is_active) return;
    line->is_active = is_active;
    if (++line->edges % 3 && offset == LOSSY) return;
    struct gpio_v2_line_event event = {
        .timestamp_ns = line->edges * 500000000ull, .offset = offset, .seqno = line->edges, .line_seqno = line->edges,
        .id = is_active ? GPIO_V2_LINE_EVENT_RISING_EDGE : GPIO_V2_LINE_EVENT_FALLING_EDGE,
    };
    send(line->peer, &event, sizeof event, MSG_NOSIGNAL);
}

static int request_line(struct gpio_v2_line_request *request) {
    static const struct { __u64 flag; const char *name; } flags[] = {
        {GPIO_V2_LINE_FLAG_INPUT, "input"}, {GPIO_V2_LINE_FLAG_OUTPUT, "output"}, {GPIO_V2_LINE_FLAG_ACTIVE_LOW, "low"},
        {GPIO_V2_LINE_FLAG_EDGE_RISING, "rising"}, {GPIO_V2_LINE_FLAG_EDGE_FALLING, "falling"},
        {GPIO_V2_LINE_FLAG_OPEN_DRAIN, "open-drain"}, {GPIO_V2_LINE_FLAG_OPEN_SOURCE, "open-source"},
        {GPIO_V2_LINE_FLAG_BIAS_PULL_UP, "pull-up"}, {GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN, "pull-down"},
        {GPIO_V2_LINE_FLAG_BIAS_DISABLED, "no-pull"},
    };
    int offset = request->offsets[0], ends[2];
    if (request->num_lines != 1 || socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends)) return refuse(EINVAL);
    bool is_low = request->config.flags & GPIO_V2_LINE_FLAG_ACTIVE_LOW;
    bool is_active = is_low && request->config.flags & GPIO_V2_LINE_FLAG_INPUT && offset != BUTTON;
    lines[offset] = (struct line){.inode = inode_of(ends[0]), .peer = ends[1], .is_low = is_low, .is_active = is_active};
    dprintf(wire, "%d:", offset);
    for (size_t i = 0; i < sizeof flags / sizeof *flags; i++)
        if (request->config.flags & flags[i].flag) dprintf(wire, " %s", flags[i].name);
    for (unsigned i = 0; i < request->config.num_attrs; i++) {
        struct gpio_v2_line_attribute *attribute = &request->config.attrs[i].attr;
        if (attribute->id == GPIO_V2_LINE_ATTR_ID_DEBOUNCE) dprintf(wire, " debounce %u", attribute->debounce_period_us);
        if (attribute->id == GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES) lines[offset].is_active = attribute->values & 1;
    }
    if (request->config.flags & GPIO_V2_LINE_FLAG_OUTPUT) dprintf(wire, " at %d", lines[offset].is_active);
    dprintf(wire, "\n");
    if (offset == BUTTON) make_edge(offset, true);
    request->fd = ends[0];
    return 0;
}

static int control_chip(unsigned long command, void *argument) {
    if (command == GPIO_GET_CHIPINFO_IOCTL) {
        *(struct gpiochip_info *)argument = (struct gpiochip_info){.name = "gpiochip9999", .label = "mock", .lines = LINES};
        return 0;
    }
    if (command == GPIO_V2_GET_LINEINFO_IOCTL) {
        struct gpio_v2_line_info *info = argument;
        if (info->offset >= LINES) return refuse(EINVAL);
        bool is_used = info->offset == TAKEN || is_requested(info->offset);
        snprintf(info->name, sizeof info->name, "GPIO%u", info->offset);
        strcpy(info->consumer, !is_used ? "" : info->offset == TAKEN ? "heartbeat" : "sinew");
        info->flags = GPIO_V2_LINE_FLAG_INPUT | (is_used ? GPIO_V2_LINE_FLAG_USED : 0);
        return 0;
    }
    return command == GPIO_V2_GET_LINE_IOCTL ? request_line(argument) : refuse(EINVAL);
}

static int control_line(int offset, unsigned long command, struct gpio_v2_line_values *values) {
    struct line *line = &lines[offset];
    if (command == GPIO_V2_LINE_GET_VALUES_IOCTL) return values->bits = line->is_active & values->mask, 0;
    if (command != GPIO_V2_LINE_SET_VALUES_IOCTL || values->mask != 1) return refuse(EINVAL);
    line->is_active = values->bits & 1;
    dprintf(wire, "%d = %d\n", offset, line->is_active);
    if (offset < PLUG) make_edge(offset + 1, line->is_active ^ line->is_low ^ lines[offset + 1].is_low);
    if (offset == PLUG) {
        is_unplugged = true;
        for (int each = 0; each < LINES; each++)
            if (is_requested(each)) shutdown(lines[each].peer, SHUT_RDWR);
    }
    return 0;
}

static int transfer(struct spi_ioc_transfer *parts, size_t count) {
    int total = 0;
    for (size_t part = 0; part < count; part++) total += parts[part].len;
    if (total > SPI_BUFFER) return refuse(EMSGSIZE);
    dprintf(wire, "select");
    for (struct spi_ioc_transfer *part = parts; part < parts + count; part++) {
        for (unsigned i = 0; i < part->len; i++) {
            __u8 byte = part->tx_buf ? ((__u8 *)part->tx_buf)[i] : 0;
            if (part->rx_buf) ((__u8 *)part->rx_buf)[i] = ~byte;
            if (byte == 0xdd) is_unplugged = true;
            dprintf(wire, " %02x", byte);
        }
        if (part->cs_change) dprintf(wire, " reselect");
    }
    dprintf(wire, "\n");
    return total;
}

static int control_spi(unsigned long command, void *argument) {
    __u8 *byte = argument;
    switch (command) {
    case SPI_IOC_WR_BITS_PER_WORD: return *byte == 9 ? refuse(EINVAL) : (dprintf(wire, "%d bits\n", *byte), 0);
    case SPI_IOC_WR_MAX_SPEED_HZ: return dprintf(wire, "%u Hz\n", *(__u32 *)argument), 0;
    case SPI_IOC_WR_MODE:
        dprintf(wire, "mode %d%s%s\n", !!(*byte & SPI_CPOL) * 2 + !!(*byte & SPI_CPHA),
                *byte & SPI_LSB_FIRST ? " lowest-first" : "", *byte & SPI_CS_HIGH ? " select-high" : "");
        return 0;
    case SPI_IOC_MESSAGE(0): return 0;
    case SPI_IOC_MESSAGE(1): return transfer(argument, 1);
    case SPI_IOC_MESSAGE(2): return transfer(argument, 2);
    default: return refuse(ENOTTY);
    }
}

static int control_i2c(unsigned long command, struct i2c_rdwr_ioctl_data *all) {
    if (command == I2C_SLAVE || command == I2C_PEC) return 0;
    if (command != I2C_RDWR) return refuse(EOPNOTSUPP);
    if (all->msgs->addr == 0x51 || all->msgs->addr == 0x52) return refuse(all->msgs->addr == 0x51 ? ETIMEDOUT : EAGAIN);
    for (struct i2c_msg *message = all->msgs; message < all->msgs + all->nmsgs; message++) {
        bool is_read = message->flags & I2C_M_RD;
        dprintf(wire, is_read ? "%s%02x read %d" : "%s%02x write", message == all->msgs ? "" : ", ", message->addr, message->len);
        for (int i = 0; i < message->len; i++)
            if (is_read) message->buf[i] = i; else dprintf(wire, " %02x", message->buf[i]);
    }
    dprintf(wire, "\n");
    return all->nmsgs;
}

int ioctl(int descriptor, unsigned long command, ...) {
    va_list rest;
    va_start(rest, command);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    int offset = line_of(descriptor);
    if (offset >= 0) return is_unplugged ? refuse(ENODEV) : control_line(offset, command, argument);
    if (inode_of(descriptor) == inode_of(chip)) return is_unplugged ? refuse(ENODEV) : control_chip(command, argument);
    if (inode_of(descriptor) == inode_of(spi)) return is_unplugged ? refuse(ESHUTDOWN) : control_spi(command, argument);
    if (inode_of(descriptor) == inode_of(i2c)) return control_i2c(command, argument);
    return REAL(ioctl)(descriptor, command, argument);
}

ssize_t read(int descriptor, void *buffer, size_t size) {
    return is_unplugged && line_of(descriptor) >= 0 ? refuse(ENODEV) : REAL(read)(descriptor, buffer, size);
}

int open64(const char *path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    int mode = flags & O_CREAT ? va_arg(rest, int) : 0;
    va_end(rest);
    int device = !strcmp(path, CHIP) ? chip : !strcmp(path, SPI) ? spi : !strcmp(path, I2C) ? i2c : -1;
    return device >= 0 ? dup(device) : REAL(open64)(path, flags, mode);
}

char *realpath(const char *path, char *resolved) {
    if (strcmp(path, CHIP)) return REAL(realpath)(path, resolved);
    return resolved ? strcpy(resolved, path) : strdup(path);
}
