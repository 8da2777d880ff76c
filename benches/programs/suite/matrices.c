#include <stdio.h>
#include <stdlib.h>

static long seed = 1;
static int random_below(int limit) {
    seed = seed * 16807 % 2147483647;
    return seed % limit;
}

typedef struct { double **rows; int height, width; } Matrix;

static Matrix new_matrix(int height, int width) {
    Matrix matrix = {malloc(height * sizeof(double *)), height, width};
    for (int i = 0; i < height; i++) matrix.rows[i] = malloc(width * sizeof(double));
    return matrix;
}

static void free_matrix(Matrix matrix) {
    for (int i = 0; i < matrix.height; i++) free(matrix.rows[i]);
    free(matrix.rows);
}

static Matrix random_matrix(int size) {
    Matrix matrix = new_matrix(size, size);
    for (int i = 0; i < size; i++) {
        double *row = matrix.rows[i], sum = 0;
        for (int j = 0; j < size; j++) sum += row[j] = 1 + random_below(100);
        for (int j = 0; j < size; j++) row[j] /= sum;
    }
    return matrix;
}

static Matrix multiply(Matrix a, Matrix b) {
    Matrix product = new_matrix(a.height, b.width);
    for (int i = 0; i < a.height; i++) {
        for (int j = 0; j < b.width; j++) {
            double sum = 0;
            for (int k = 0; k < a.width; k++) sum += a.rows[i][k] * b.rows[k][j];
            product.rows[i][j] = sum;
        }
    }
    return product;
}

int main(void) {
    Matrix transitions = random_matrix(100), state = random_matrix(100);
    double checksum = 0;
    for (int turn = 0; turn < 75; turn++) {
        Matrix next = multiply(state, transitions);
        free_matrix(state);
        state = next;
        for (int i = 0; i < state.height; i++) checksum += state.rows[i][i] * i;
    }
    printf("%.9f\n", checksum);
    return 0;
}
