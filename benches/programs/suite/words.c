#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { VOCABULARY = 3000, SYLLABLES = 12, LONGEST = 16 };

static long seed = 1;
static int random_below(int limit) {
    seed = seed * 16807 % 2147483647;
    return seed % limit;
}

static const char *syllables[SYLLABLES] = {"ka", "lo", "mi", "ren", "tu", "sha", "vor", "e", "pli", "don", "ast", "qui"};

static char *generate(int count) {
    static char vocabulary[VOCABULARY][LONGEST];
    for (int i = 0; i < VOCABULARY; i++) {
        for (int left = 2 + random_below(3); left > 0; left--) strcat(vocabulary[i], syllables[random_below(SYLLABLES)]);
    }
    char *text = malloc(count * LONGEST), *end = text;
    for (int i = 0; i < count; i++) {
        if (i > 0) *end++ = ' ';
        end = stpcpy(end, vocabulary[random_below(1 + random_below(VOCABULARY))]);
    }
    return text;
}

typedef struct { char **items; int size, capacity; } List;

static void push(List *list, char *item) {
    if (list->size == list->capacity) {
        list->capacity = list->capacity ? 2 * list->capacity : 8;
        list->items = realloc(list->items, list->capacity * sizeof *list->items);
    }
    list->items[list->size++] = item;
}

/* A hash table with linear probing, which owns its keys. */
typedef struct { char *key; unsigned hash; int count; } Entry;
typedef struct { Entry *entries; int size, capacity; } Table;

static Table new_table(int capacity) { return (Table){calloc(capacity, sizeof(Entry)), 0, capacity}; }

static void free_table(Table *table) {
    for (int i = 0; i < table->capacity; i++) free(table->entries[i].key);
    free(table->entries);
}

static unsigned hash_of(const char *key) {
    unsigned hash = 2166136261;
    for (; *key; key++) hash = (hash ^ *key) * 16777619;
    return hash;
}

static Entry *find(const Table *table, const char *key, unsigned hash) {
    for (unsigned i = hash;; i++) {
        Entry *entry = &table->entries[i & (table->capacity - 1)];
        if (!entry->key || (entry->hash == hash && strcmp(entry->key, key) == 0)) return entry;
    }
}

static int tally(Table *table, const char *key) {
    if (2 * table->size >= table->capacity) {
        Table larger = new_table(2 * table->capacity);
        for (Entry *entry = table->entries; entry < table->entries + table->capacity; entry++) {
            if (entry->key) *find(&larger, entry->key, entry->hash) = *entry;
        }
        larger.size = table->size;
        free(table->entries);
        *table = larger;
    }
    unsigned hash = hash_of(key);
    Entry *entry = find(table, key, hash);
    if (!entry->key) {
        *entry = (Entry){strdup(key), hash, 0};
        table->size++;
    }
    return ++entry->count;
}

static int analyze(const char *text) {
    char *copy = strdup(text), *rest = copy;
    List words = {0}, distinct = {0};
    while (rest) push(&words, strsep(&rest, " "));

    Table counts = new_table(8), pairs = new_table(8);
    const char *previous = "";
    for (int i = 0; i < words.size; i++) {
        char *word = words.items[i], pair[2 * LONGEST];
        if (tally(&counts, word) == 1) push(&distinct, word);
        memcpy(stpcpy(pair, previous), (char[]){' ', word[0], word[1], 0}, 4);
        tally(&pairs, pair);
        previous = word;
    }

    char *report = malloc(distinct.size * 2 * LONGEST), *end = report;
    for (int i = 0; i < distinct.size; i++) {
        const char *word = distinct.items[i];
        int count = find(&counts, word, hash_of(word))->count;
        if (count > 3 && strncmp(word, "ka", 2) != 0) {
            if (end > report) *end++ = '\n';
            while (*word) *end++ = toupper(*word++);
            end += sprintf(end, ": %d", count);
        }
    }
    int checksum = pairs.size;
    for (const char *c = report; c < end; c++) checksum = (checksum * 31 + *c) % 1000003;

    free(report);
    free_table(&counts);
    free_table(&pairs);
    free(distinct.items);
    free(words.items);
    free(copy);
    return checksum;
}

int main(void) {
    char *text = generate(20000);
    int total = 0;
    for (int turn = 0; turn < 17; turn++) total += analyze(text);
    printf("%d\n", total);
    return 0;
}
