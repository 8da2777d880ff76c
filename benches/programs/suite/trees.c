#include <stdio.h>
#include <stdlib.h>

typedef struct Tree { int value; struct Tree *left, *right; } Tree;

static int sum(const Tree *tree) { return tree->left ? tree->value + sum(tree->left) + sum(tree->right) : tree->value; }

static Tree *grow(int depth, int value) {
    Tree *tree = malloc(sizeof *tree);
    tree->value = value;
    tree->left = depth == 0 ? NULL : grow(depth - 1, value + 1);
    tree->right = depth == 0 ? NULL : grow(depth - 1, value + 2);
    return tree;
}

static void free_tree(Tree *tree) {
    if (tree->left) {
        free_tree(tree->left);
        free_tree(tree->right);
    }
    free(tree);
}

int main(void) {
    Tree *lasting = grow(16, 0);
    int checksum = 0;
    for (int depth = 4; depth <= 14; depth += 2) {
        for (int turn = 0; turn < 36 << (14 - depth); turn++) {
            Tree *tree = grow(depth, turn % 100);
            checksum = (checksum + sum(tree)) % 1000003;
            free_tree(tree);
        }
    }
    printf("%d %d\n", checksum, sum(lasting));
    return 0;
}
