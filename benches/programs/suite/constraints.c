#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { WEAK = 1, MEDIUM, STRONG, REQUIRED };

typedef struct { void **items; int size, capacity; } List;

static void push(List *list, void *item) {
    if (list->size == list->capacity) {
        list->capacity = list->capacity ? 2 * list->capacity : 8;
        list->items = realloc(list->items, list->capacity * sizeof *list->items);
    }
    list->items[list->size++] = item;
}

static void remove_item(List *list, void *item) {
    int i = 0;
    while (list->items[i] != item) i++;
    memmove(list->items + i, list->items + i + 1, (--list->size - i) * sizeof *list->items);
}

typedef struct Constraint Constraint;
typedef struct { double value; List constraints; Constraint *source; int resistance, mark; } Variable;

struct Constraint {
    void (*execute)(Constraint *);
    int strength, count;
    Variable *variables[3], *result;
    union { double wanted; struct { double factor, offset; }; };
};

/* It owns its variables and its lasting constraints. */
typedef struct { int mark; List variables, constraints; } Solver;

static void execute_stay(Constraint *self) { (void)self; }

static void execute_edit(Constraint *self) { self->result->value = self->wanted; }

static void execute_equal(Constraint *self) {
    Variable *a = self->variables[0], *b = self->variables[1];
    if (self->result == b) b->value = a->value; else a->value = b->value;
}

static void execute_linear(Constraint *self) {
    Variable *x = self->variables[0], *y = self->variables[1];
    if (self->result == y) y->value = x->value * self->factor + self->offset;
    else x->value = (y->value - self->offset) / self->factor;
}

static void execute_sum(Constraint *self) {
    Variable *a = self->variables[0], *b = self->variables[1], *total = self->variables[2];
    if (self->result == total) total->value = a->value + b->value;
    else if (self->result == a) a->value = total->value - b->value;
    else b->value = total->value - a->value;
}

static Variable *weakest_variable(const Constraint *self, int mark) {
    Variable *best = NULL;
    int least = self->strength;
    for (int i = 0; i < self->count; i++) {
        Variable *variable = self->variables[i];
        if (variable->mark != mark && variable->resistance < least) { best = variable; least = variable->resistance; }
    }
    return best;
}

static void refresh(Constraint *self) {
    int least = self->strength;
    for (int i = 0; i < self->count; i++) {
        Variable *variable = self->variables[i];
        if (variable != self->result && variable->resistance < least) least = variable->resistance;
    }
    self->result->resistance = least;
    self->execute(self);
}

static List downstream(Variable *start, List *idle) {
    List plan = {0}, pending = {0};
    push(&pending, start);
    while (pending.size > 0) {
        Variable *variable = pending.items[--pending.size];
        for (int i = 0; i < variable->constraints.size; i++) {
            Constraint *constraint = variable->constraints.items[i];
            if (!constraint->result) {
                if (idle) push(idle, constraint);
            } else if (constraint != variable->source) {
                push(&plan, constraint);
                push(&pending, constraint->result);
            }
        }
    }
    free(pending.items);
    return plan;
}

static void refresh_downstream(Variable *start, List *idle) {
    List plan = downstream(start, idle);
    for (int i = 0; i < plan.size; i++) refresh(plan.items[i]);
    free(plan.items);
}

static void enforce(Solver *solver, Constraint *constraint) {
    solver->mark++;
    Variable *changed = NULL;
    while (constraint) {
        Variable *variable = weakest_variable(constraint, solver->mark);
        if (!variable) break;
        Constraint *displaced = variable->source;
        if (displaced) displaced->result = NULL;
        constraint->result = variable;
        variable->source = constraint;
        variable->mark = solver->mark;
        if (!changed) changed = variable;
        constraint = displaced;
    }
    if (!changed) return;
    refresh(changed->source);
    refresh_downstream(changed, NULL);
}

static void add(Solver *solver, Constraint *constraint) {
    for (int i = 0; i < constraint->count; i++) push(&constraint->variables[i]->constraints, constraint);
    enforce(solver, constraint);
}

static void retract(Solver *solver, Constraint *constraint) {
    for (int i = 0; i < constraint->count; i++) remove_item(&constraint->variables[i]->constraints, constraint);
    Variable *freed = constraint->result;
    if (!freed) return;
    freed->source = NULL;
    freed->resistance = 0;
    List idle = {0};
    refresh_downstream(freed, &idle);
    for (int strength = REQUIRED; strength >= WEAK; strength--) {
        for (int i = 0; i < idle.size; i++) {
            Constraint *candidate = idle.items[i];
            if (candidate->strength == strength && !candidate->result) enforce(solver, candidate);
        }
    }
    free(idle.items);
}

static double drag(Solver *solver, Variable *variable, const Variable *observed, int moves) {
    Constraint edit = {execute_edit, STRONG, 1, {variable}, .wanted = variable->value};
    add(solver, &edit);
    List plan = downstream(variable, NULL);
    double sum = 0;
    for (int move = 0; move < moves; move++) {
        edit.wanted = move;
        edit.execute(&edit);
        for (int i = 0; i < plan.size; i++) {
            Constraint *step = plan.items[i];
            step->execute(step);
        }
        sum += observed->value;
    }
    free(plan.items);
    retract(solver, &edit);
    return sum;
}

static Variable *new_variable(Solver *solver, double value) {
    Variable *variable = malloc(sizeof *variable);
    *variable = (Variable){.value = value};
    push(&solver->variables, variable);
    return variable;
}

static void add_lasting(Solver *solver, Constraint model) {
    Constraint *constraint = malloc(sizeof *constraint);
    *constraint = model;
    push(&solver->constraints, constraint);
    add(solver, constraint);
}

static void free_solver(Solver *solver) {
    for (int i = 0; i < solver->variables.size; i++) {
        Variable *variable = solver->variables.items[i];
        free(variable->constraints.items);
        free(variable);
    }
    for (int i = 0; i < solver->constraints.size; i++) free(solver->constraints.items[i]);
    free(solver->variables.items);
    free(solver->constraints.items);
}

static double gear_train(int length) {
    Solver solver = {0};
    Variable *first = new_variable(&solver, 0), *last = first;
    add_lasting(&solver, (Constraint){execute_stay, MEDIUM, 1, {first}});
    for (int i = 0; i < length; i++) {
        Variable *next = new_variable(&solver, 0);
        double factor = i % 3 == 1 ? 2 : 0.5;
        if (i % 3 == 0) add_lasting(&solver, (Constraint){execute_equal, REQUIRED, 2, {last, next}});
        else add_lasting(&solver, (Constraint){execute_linear, REQUIRED, 2, {last, next}, .factor = factor, .offset = i});
        last = next;
    }
    double sum = drag(&solver, first, last, 20);
    sum += drag(&solver, last, first, 20);
    free_solver(&solver);
    return sum;
}

static Variable *sum_tree(Solver *solver, int depth, List *leaves) {
    Variable *total = new_variable(solver, leaves->size);
    if (depth == 0) {
        add_lasting(solver, (Constraint){execute_stay, leaves->size % 5 == 4 ? WEAK : MEDIUM, 1, {total}});
        push(leaves, total);
    } else {
        Variable *a = sum_tree(solver, depth - 1, leaves), *b = sum_tree(solver, depth - 1, leaves);
        add_lasting(solver, (Constraint){execute_sum, REQUIRED, 3, {a, b, total}});
    }
    return total;
}

static double budget(int depth) {
    Solver solver = {0};
    List leaves = {0};
    Variable *total = sum_tree(&solver, depth, &leaves);
    double sum = drag(&solver, total, leaves.items[4], 20);
    for (int i = 0; i < leaves.size; i++) sum += drag(&solver, leaves.items[i], total, 5);
    free(leaves.items);
    free_solver(&solver);
    return sum;
}

int main(void) {
    double checksum = 0;
    for (int turn = 0; turn < 750; turn++) checksum += gear_train(60 + turn % 40) + budget(5);
    printf("%.1f\n", checksum);
    return 0;
}
