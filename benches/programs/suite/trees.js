class Tree {
  constructor(value, left, right) { this.value = value; this.left = left; this.right = right; }
  sum() { return this.left === null ? this.value : this.value + this.left.sum() + this.right.sum(); }
}

function grow(depth, value) {
  if (depth === 0) return new Tree(value, null, null);
  return new Tree(value, grow(depth - 1, value + 1), grow(depth - 1, value + 2));
}

const lasting = grow(16, 0);
let checksum = 0;
for (let depth = 4; depth <= 14; depth += 2) {
  for (let turn = 0; turn < 36 << (14 - depth); turn++) checksum = (checksum + grow(depth, turn % 100).sum()) % 1000003;
}
console.log(`${checksum} ${lasting.sum()}`);
