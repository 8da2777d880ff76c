let seed = 1;
function randomBelow(limit) {
  seed = seed * 16807 % 2147483647;
  return seed % limit | 0;
}

class Step {
  constructor(x, y, cost, estimate) { this.x = x; this.y = y; this.cost = cost; this.estimate = estimate; }
}

class Heap {
  constructor() { this.items = []; }

  isEmpty() { return this.items.length === 0; }

  push(step) {
    const items = this.items;
    let i = items.length;
    items.push(step);
    while (i > 0) {
      const parent = (i - 1) >> 1;
      if (items[parent].estimate <= step.estimate) break;
      items[i] = items[parent];
      i = parent;
    }
    items[i] = step;
  }

  pop() {
    const items = this.items, top = items[0], last = items.pop();
    if (items.length === 0) return top;
    let i = 0;
    while (2 * i + 1 < items.length) {
      let child = 2 * i + 1;
      if (child + 1 < items.length && items[child + 1].estimate < items[child].estimate) child++;
      if (last.estimate <= items[child].estimate) break;
      items[i] = items[child];
      i = child;
    }
    items[i] = last;
    return top;
  }
}

const width = 120, height = 100;
const terrain = [];
for (let i = 0; i < width * height; i++) terrain.push(randomBelow(5));
const moves = [[1, 0], [0, 1], [-1, 0], [0, -1]];
let expanded = 0;

function search(startX, startY, goalX, goalY) {
  const best = new Array(width * height).fill(1000000);
  const open = new Heap();
  best[startY * width + startX] = 0;
  open.push(new Step(startX, startY, 0, 0));
  while (!open.isEmpty()) {
    const step = open.pop();
    if (step.x === goalX && step.y === goalY) return step.cost;
    if (step.cost > best[step.y * width + step.x]) continue;
    expanded++;
    for (const move of moves) {
      const x = step.x + move[0], y = step.y + move[1];
      if (x < 0 || x >= width || y < 0 || y >= height) continue;
      const cell = y * width + x, cost = step.cost + terrain[cell];
      if (terrain[cell] > 0 && cost < best[cell]) {
        best[cell] = cost;
        open.push(new Step(x, y, cost, cost + Math.abs(goalX - x) + Math.abs(goalY - y)));
      }
    }
  }
  return -1;
}

let total = 0;
for (let turn = 0; turn < 250; turn++) {
  total += search(randomBelow(width), randomBelow(height), randomBelow(width), randomBelow(height));
}
console.log(`${total} ${expanded}`);
