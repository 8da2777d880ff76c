#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct { int size; bool *columns, *rising, *falling; } Board;

static bool is_safe(const Board *board, int row, int column) {
    return !board->columns[column] && !board->rising[row + column] && !board->falling[row - column + board->size];
}

static void occupy(Board *board, int row, int column, bool taken) {
    board->columns[column] = taken;
    board->rising[row + column] = taken;
    board->falling[row - column + board->size] = taken;
}

static int solutions(Board *board, int row) {
    if (row == board->size) return 1;
    int found = 0;
    for (int column = 0; column < board->size; column++) {
        if (is_safe(board, row, column)) {
            occupy(board, row, column, true);
            found += solutions(board, row + 1);
            occupy(board, row, column, false);
        }
    }
    return found;
}

int main(void) {
    int total = 0;
    for (int turn = 0; turn < 35; turn++) {
        for (int size = 4; size <= 10; size++) {
            Board board = {size, calloc(size, sizeof(bool)), calloc(2 * size, sizeof(bool)), calloc(2 * size, sizeof(bool))};
            total += solutions(&board, 0);
            free(board.columns);
            free(board.rising);
            free(board.falling);
        }
    }
    printf("%d\n", total);
    return 0;
}
