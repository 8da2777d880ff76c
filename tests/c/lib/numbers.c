#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static char text[400];

/* `show` tells what C has been given. An optimiser relies on the caller to have extended a narrow argument. */
#define INTEGER(name, type)                                                      \
    type same_##name(type value) { return value; }                               \
    const char *show_##name(type value) {                                        \
        snprintf(text, sizeof text, "%lld", (long long)value);                   \
        return text;                                                             \
    }
INTEGER(i8, int8_t)
INTEGER(u8, uint8_t)
INTEGER(i16, int16_t)
INTEGER(u16, uint16_t)
INTEGER(i32, int32_t)
INTEGER(u32, uint32_t)
INTEGER(i64, int64_t)
INTEGER(u64, uint64_t)

float same_float(float value) { return value; }
double same_double(double value) { return value; }
bool negation(bool value) { return !value; }
bool is_largest(uint32_t value) { return value == UINT32_MAX; }
uint64_t largest(void) { return UINT64_MAX; }

/* These may leave other bits in the rest of the register. */
int8_t low_i8(int64_t value) { return (int8_t)value; }
uint16_t low_u16(int64_t value) { return (uint16_t)value; }
int32_t low_i32(int64_t value) { return (int32_t)value; }
uint32_t low_u32(int64_t value) { return (uint32_t)value; }

void write_odd_nan(void *place) { memset(place, 0xff, 8); }
double odd_nan(void) { double value; write_odd_nan(&value); return value; }
float odd_float_nan(void) { float value; memset(&value, 0xff, sizeof value); return value; }

const char *integers(int8_t a, uint8_t b, int16_t c, uint16_t d, int32_t e, uint32_t f, int64_t g, uint64_t h, int8_t i,
                     uint8_t j, int16_t k, uint16_t l, int32_t m, uint32_t n, int64_t o, const char *p) {
    snprintf(text, sizeof text, "%d %d %d %d %d %u %lld %llu %d %d %d %d %d %u %lld %s", a, b, c, d, e, f, (long long)g,
             (unsigned long long)h, i, j, k, l, m, n, (long long)o, p);
    return text;
}

const char *floats(double a, float b, double c, float d, double e, float f, double g, float h, double i, float j, double k,
                   float l, double m, float n, double o, float p) {
    snprintf(text, sizeof text, "%g %g %g %g %g %g %g %g %g %g %g %g %g %g %g %g", a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p);
    return text;
}

/* On RISC-V, the floats that find no register of their kind take those of integers, and then the stack. */
const char *mixed(int a, double b, double c, double d, double e, double f, double g, double h, double i, float j, int8_t k,
                  double l, int m, float n, long o, double p) {
    snprintf(text, sizeof text, "%d %g %g %g %g %g %g %g %g %g %d %g %d %g %ld %g", a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p);
    return text;
}
