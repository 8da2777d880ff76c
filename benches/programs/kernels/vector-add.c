#include <stdio.h>

enum { SIZE = 1024, STEPS = 1000000 };
_Alignas(64) double a[SIZE], b[SIZE], c[SIZE];

__attribute__((noinline)) void add(void) {
    for (int i = 0; i < SIZE; i++) c[i] = a[i] + b[i];
}

int main(void) {
    for (int i = 0; i < SIZE; i++) a[i] = i, b[i] = i * 2;
    double total = 0;
    for (int step = 0; step < STEPS; step++) {
        a[512] = step;
        add();
        total += c[512] + c[1023];
    }
    printf("%.0f\n", total);
    return 0;
}
