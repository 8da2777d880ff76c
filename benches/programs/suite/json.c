#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static long seed = 1;
static int random_below(int limit) {
    seed = seed * 16807 % 2147483647;
    return seed % limit;
}

static char *generate(int count) {
    char *text = malloc(count * 300), *end = text;
    *end++ = '[';
    for (int id = 0; id < count; id++) {
        char readings[100], *last = readings;
        for (int left = 3 + random_below(8); left > 0; left--)
            last += sprintf(last, left > 1 ? "%d, " : "%d", random_below(2000) - 1000);
        int x = random_below(500), y = random_below(500);
        end += sprintf(end,
                       "{\"id\": %d, \"name\": \"joint \\\"%d\\\"\\n\", \"active\": %s, \"parent\": null,\n"
                       "  \"pose\": {\"x\": %d.25, \"y\": -%d.5}, \"tags\": [\"arm\", \"left side\"], \"readings\": [%s]}%s",
                       id, id, id % 3 == 0 ? "true" : "false", x, y, readings, id + 1 < count ? ",\n " : "]");
    }
    return text;
}

typedef struct Member Member;

/* An object is a hash table with linear probing. */
typedef struct Value {
    enum { NONE, BOOLEAN, NUMBER, STRING, ARRAY, OBJECT } kind;
    int size, capacity;
    union { bool boolean; double number; char *string; struct Value *items; Member *members; };
} Value;

struct Member { char *key; Value value; };

static Member *find(const Value *object, const char *key) {
    unsigned hash = 0, mask = object->capacity - 1;
    for (const char *c = key; *c; c++) hash = hash * 31 + *c;
    while (object->members[hash & mask].key && strcmp(object->members[hash & mask].key, key) != 0) hash++;
    return &object->members[hash & mask];
}

static const Value *get(const Value *object, const char *key) { return &find(object, key)->value; }

static void free_value(Value *value) {
    if (value->kind == STRING) {
        free(value->string);
    } else if (value->kind == ARRAY) {
        for (int i = 0; i < value->size; i++) free_value(&value->items[i]);
        free(value->items);
    } else if (value->kind == OBJECT) {
        for (Member *member = value->members; member < value->members + value->capacity; member++) {
            if (member->key) { free(member->key); free_value(&member->value); }
        }
        free(value->members);
    }
}

static void put(Value *object, char *key, Value value) {
    if (4 * object->size >= 3 * object->capacity) {
        Value old = *object;
        object->capacity *= 2;
        object->members = calloc(object->capacity, sizeof(Member));
        for (int i = 0; i < old.capacity; i++) if (old.members[i].key) *find(object, old.members[i].key) = old.members[i];
        free(old.members);
    }
    Member *member = find(object, key);
    if (member->key) { free(member->key); free_value(&member->value); } else object->size++;
    *member = (Member){key, value};
}

typedef struct { const char *text, *at; } Parser;

static void fail(const Parser *parser) {
    fprintf(stderr, "bad JSON at %td\n", parser->at - parser->text);
    exit(1);
}

static void skip_space(Parser *parser) {
    while (*parser->at == ' ' || *parser->at == '\n') parser->at++;
}

static bool accept(Parser *parser, char character) {
    skip_space(parser);
    if (*parser->at != character) return false;
    parser->at++;
    return true;
}

static void expect(Parser *parser, char character) {
    if (!accept(parser, character)) fail(parser);
}

static bool at_digit(const Parser *parser) { return *parser->at >= '0' && *parser->at <= '9'; }

static Value parse_value(Parser *parser);

static Value parse_word(Parser *parser, const char *word, Value value) {
    for (; *word; word++, parser->at++) if (*parser->at != *word) fail(parser);
    return value;
}

static Value parse_string(Parser *parser) {
    expect(parser, '"');
    const char *start = parser->at;
    for (; *parser->at != '"'; parser->at++) {
        if (*parser->at == '\\') parser->at++;
        if (!*parser->at) fail(parser);
    }
    Value result = {STRING, .string = malloc(parser->at - start + 1)};
    for (const char *c = start; c < parser->at; c++) {
        bool escaped = *c == '\\';
        c += escaped;
        result.string[result.size++] = escaped && *c == 'n' ? '\n' : *c;
    }
    result.string[result.size] = 0;
    parser->at++;
    return result;
}

static Value parse_object(Parser *parser) {
    Value object = {OBJECT, 0, 8, .members = calloc(8, sizeof(Member))};
    expect(parser, '{');
    if (accept(parser, '}')) return object;
    do {
        char *key = parse_string(parser).string;
        expect(parser, ':');
        put(&object, key, parse_value(parser));
    } while (accept(parser, ','));
    expect(parser, '}');
    return object;
}

static Value parse_array(Parser *parser) {
    Value array = {ARRAY, .items = NULL};
    expect(parser, '[');
    if (accept(parser, ']')) return array;
    do {
        if (array.size == array.capacity) {
            array.capacity = array.capacity ? 2 * array.capacity : 4;
            array.items = realloc(array.items, array.capacity * sizeof(Value));
        }
        array.items[array.size++] = parse_value(parser);
    } while (accept(parser, ','));
    expect(parser, ']');
    return array;
}

static Value parse_number(Parser *parser) {
    bool negative = accept(parser, '-');
    if (!at_digit(parser)) fail(parser);
    double digits = 0, scale = 1;
    while (at_digit(parser)) digits = digits * 10 + (*parser->at++ - '0');
    if (*parser->at == '.') {
        parser->at++;
        for (; at_digit(parser); scale *= 10) digits = digits * 10 + (*parser->at++ - '0');
    }
    return (Value){NUMBER, .number = negative ? -digits / scale : digits / scale};
}

static Value parse_value(Parser *parser) {
    skip_space(parser);
    switch (*parser->at) {
    case '{': return parse_object(parser);
    case '[': return parse_array(parser);
    case '"': return parse_string(parser);
    case 't': return parse_word(parser, "true", (Value){BOOLEAN, .boolean = true});
    case 'f': return parse_word(parser, "false", (Value){BOOLEAN, .boolean = false});
    case 'n': return parse_word(parser, "null", (Value){NONE});
    default: return parse_number(parser);
    }
}

static double summarize(const Value *records) {
    double sum = 0;
    for (const Value *record = records->items; record < records->items + records->size; record++) {
        sum += get(record, "id")->number + get(record, "name")->size + get(record, "tags")->items[1].size +
               get(get(record, "pose"), "x")->number + get(get(record, "pose"), "y")->number;
        if (get(record, "active")->boolean && get(record, "parent")->kind == NONE) {
            const Value *readings = get(record, "readings");
            for (int i = 0; i < readings->size; i++) sum += readings->items[i].number;
        }
    }
    return sum;
}

int main(void) {
    char *document = generate(500);
    double checksum = 0;
    for (int turn = 0; turn < 70; turn++) {
        Value records = parse_value(&(Parser){document, document});
        checksum += summarize(&records);
        free_value(&records);
    }
    printf("%zu %.2f\n", strlen(document), checksum);
    return 0;
}
