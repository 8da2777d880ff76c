const weak = 1, medium = 2, strong = 3, required = 4;

class Variable {
  constructor(value) {
    this.value = value;
    this.constraints = [];
    this.source = null;
    this.resistance = 0;
    this.mark = 0;
  }
}

class Constraint {
  constructor(strength, variables) {
    this.strength = strength;
    this.variables = variables;
    this.result = null;
  }

  weakestVariable(mark) {
    let best = null, least = this.strength;
    for (const variable of this.variables) {
      if (variable.mark !== mark && variable.resistance < least) { best = variable; least = variable.resistance; }
    }
    return best;
  }

  refresh() {
    let least = this.strength;
    for (const variable of this.variables) {
      if (variable !== this.result && variable.resistance < least) least = variable.resistance;
    }
    this.result.resistance = least;
    this.execute();
  }
}

class Stay extends Constraint {
  constructor(strength, variable) { super(strength, [variable]); }
  execute() {}
}

class Edit extends Constraint {
  constructor(strength, variable) { super(strength, [variable]); this.wanted = variable.value; }
  execute() { this.result.value = this.wanted; }
}

class Equal extends Constraint {
  constructor(a, b) { super(required, [a, b]); this.a = a; this.b = b; }
  execute() { if (this.result === this.b) this.b.value = this.a.value; else this.a.value = this.b.value; }
}

class Linear extends Constraint {
  constructor(x, y, factor, offset) {
    super(required, [x, y]);
    this.x = x; this.y = y; this.factor = factor; this.offset = offset;
  }
  execute() {
    if (this.result === this.y) this.y.value = this.x.value * this.factor + this.offset;
    else this.x.value = (this.y.value - this.offset) / this.factor;
  }
}

class Sum extends Constraint {
  constructor(a, b, total) { super(required, [a, b, total]); this.a = a; this.b = b; this.total = total; }
  execute() {
    if (this.result === this.total) this.total.value = this.a.value + this.b.value;
    else if (this.result === this.a) this.a.value = this.total.value - this.b.value;
    else this.b.value = this.total.value - this.a.value;
  }
}

class Solver {
  constructor() { this.mark = 0; }

  downstream(start, idle) {
    const plan = [], pending = [start];
    while (pending.length > 0) {
      const variable = pending.pop();
      for (const constraint of variable.constraints) {
        if (constraint.result === null) idle.push(constraint);
        else if (constraint !== variable.source) { plan.push(constraint); pending.push(constraint.result); }
      }
    }
    return plan;
  }

  enforce(constraint) {
    this.mark++;
    let changed = null;
    while (constraint !== null) {
      const variable = constraint.weakestVariable(this.mark);
      if (variable === null) break;
      const displaced = variable.source;
      if (displaced !== null) displaced.result = null;
      constraint.result = variable;
      variable.source = constraint;
      variable.mark = this.mark;
      if (changed === null) changed = variable;
      constraint = displaced;
    }
    if (changed === null) return;
    changed.source.refresh();
    for (const step of this.downstream(changed, [])) step.refresh();
  }

  add(constraint) {
    for (const variable of constraint.variables) variable.constraints.push(constraint);
    this.enforce(constraint);
  }

  remove(constraint) {
    for (const variable of constraint.variables) variable.constraints.splice(variable.constraints.indexOf(constraint), 1);
    const freed = constraint.result;
    if (freed === null) return;
    freed.source = null;
    freed.resistance = 0;
    const idle = [];
    for (const step of this.downstream(freed, idle)) step.refresh();
    for (let strength = required; strength >= weak; strength--) {
      for (const candidate of idle) if (candidate.strength === strength && candidate.result === null) this.enforce(candidate);
    }
  }

  drag(variable, observed, moves) {
    const edit = new Edit(strong, variable);
    this.add(edit);
    const plan = this.downstream(variable, []);
    let sum = 0;
    for (let move = 0; move < moves; move++) {
      edit.wanted = move;
      edit.execute();
      for (const step of plan) step.execute();
      sum += observed.value;
    }
    this.remove(edit);
    return sum;
  }
}

function gearTrain(length) {
  const solver = new Solver();
  const first = new Variable(0);
  solver.add(new Stay(medium, first));
  let last = first;
  for (let i = 0; i < length; i++) {
    const next = new Variable(0);
    if (i % 3 === 0) solver.add(new Equal(last, next));
    else solver.add(new Linear(last, next, i % 3 === 1 ? 2 : 0.5, i));
    last = next;
  }
  return solver.drag(first, last, 20) + solver.drag(last, first, 20);
}

function sumTree(solver, depth, leaves) {
  const total = new Variable(leaves.length);
  if (depth === 0) {
    solver.add(new Stay(leaves.length % 5 === 4 ? weak : medium, total));
    leaves.push(total);
  } else {
    solver.add(new Sum(sumTree(solver, depth - 1, leaves), sumTree(solver, depth - 1, leaves), total));
  }
  return total;
}

function budget(depth) {
  const solver = new Solver();
  const leaves = [];
  const total = sumTree(solver, depth, leaves);
  let sum = solver.drag(total, leaves[4], 20);
  for (const leaf of leaves) sum += solver.drag(leaf, total, 5);
  return sum;
}

let checksum = 0;
for (let turn = 0; turn < 750; turn++) checksum += gearTrain(60 + turn % 40) + budget(5);
console.log(checksum.toFixed(1));
