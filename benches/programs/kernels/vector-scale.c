#include <stdio.h>

enum { SIZE = 1024, STEPS = 1000000 };
_Alignas(64) double a[SIZE], c[SIZE];

__attribute__((noinline)) void scale(double factor) {
    for (int i = 0; i < SIZE; i++) c[i] = a[i] * factor;
}

int main(void) {
    for (int i = 0; i < SIZE; i++) a[i] = i;
    double total = 0;
    for (int step = 0; step < STEPS; step++) {
        scale(step);
        total += c[1] + c[1023];
    }
    printf("%.0f\n", total);
    return 0;
}
