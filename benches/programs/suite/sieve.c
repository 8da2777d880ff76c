#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

static int count_primes(int limit) {
    bool *composite = calloc(limit + 1, sizeof *composite);
    int count = 0;
    for (int n = 2; n <= limit; n++) {
        if (!composite[n]) {
            count++;
            for (int multiple = n + n; multiple <= limit; multiple += n) composite[multiple] = true;
        }
    }
    free(composite);
    return count;
}

int main(void) {
    int total = 0;
    for (int turn = 0; turn < 2000; turn++) total += count_primes(10000 + turn);
    printf("%d\n", total);
    return 0;
}
