#include <stdio.h>

enum { SIZE = 1024, STEPS = 1000000 };
_Alignas(64) double a[SIZE], b[SIZE];

__attribute__((noinline)) void add(void) {
    for (int i = 0; i < SIZE; i++) a[i] += b[i];
}

__attribute__((noinline)) void subtract(double number) {
    for (int i = 0; i < SIZE; i++) a[i] -= number;
}

int main(void) {
    for (int i = 0; i < SIZE; i++) a[i] = i, b[i] = i * 2;
    double total = 0;
    for (int step = 0; step < STEPS; step++) {
        add();
        subtract(3);
        total += a[1023];
    }
    printf("%.0f\n", total);
    return 0;
}
