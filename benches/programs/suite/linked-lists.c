#include <stdio.h>
#include <stdlib.h>

static long seed = 1;
static int random_below(int limit) {
    seed = seed * 16807 % 2147483647;
    return seed % limit;
}

typedef struct Link { int value; struct Link *next; } Link;

static Link *new_link(int value, Link *next) {
    Link *link = malloc(sizeof *link);
    *link = (Link){value, next};
    return link;
}

static void free_list(Link *list) {
    while (list) {
        Link *next = list->next;
        free(list);
        list = next;
    }
}

static Link *random_list(int count) {
    Link *list = NULL;
    for (int i = 0; i < count; i++) list = new_link(random_below(10000), list);
    return list;
}

static Link *merge(Link *a, Link *b) {
    Link start = {0, NULL}, *last = &start;
    while (a && b) {
        if (a->value <= b->value) { last->next = a; a = a->next; } else { last->next = b; b = b->next; }
        last = last->next;
    }
    last->next = a ? a : b;
    return start.next;
}

static Link *merge_sort(Link *list) {
    if (!list || !list->next) return list;
    Link *slow = list, *fast = list->next;
    while (fast && fast->next) { slow = slow->next; fast = fast->next->next; }
    Link *second = slow->next;
    slow->next = NULL;
    return merge(merge_sort(list), merge_sort(second));
}

static Link *without(const Link *list, int divisor) {
    if (!list) return NULL;
    Link *rest = without(list->next, divisor);
    return list->value % divisor == 0 ? rest : new_link(list->value, rest);
}

static Link *reversed(Link *list) {
    Link *result = NULL;
    while (list) {
        Link *next = list->next;
        list->next = result;
        result = list;
        list = next;
    }
    return result;
}

int main(void) {
    int checksum = 0;
    for (int turn = 0; turn < 1800; turn++) {
        Link *list = merge_sort(random_list(500));
        for (int divisor = 2; divisor < 8; divisor++) {
            Link *kept = reversed(without(list, divisor));
            for (Link *link = kept; link; link = link->next) checksum = (checksum * 31 + link->value) % 1000003;
            free_list(kept);
        }
        free_list(list);
    }
    printf("%d\n", checksum);
    return 0;
}
