class Board {
  constructor(size) {
    this.size = size;
    this.columns = new Array(size).fill(false);
    this.rising = new Array(2 * size).fill(false);
    this.falling = new Array(2 * size).fill(false);
  }

  isSafe(row, column) {
    return !this.columns[column] && !this.rising[row + column] && !this.falling[row - column + this.size];
  }

  occupy(row, column, taken) {
    this.columns[column] = taken;
    this.rising[row + column] = taken;
    this.falling[row - column + this.size] = taken;
  }

  solutions(row) {
    if (row === this.size) return 1;
    let found = 0;
    for (let column = 0; column < this.size; column++) {
      if (this.isSafe(row, column)) {
        this.occupy(row, column, true);
        found += this.solutions(row + 1);
        this.occupy(row, column, false);
      }
    }
    return found;
  }
}

let total = 0;
for (let turn = 0; turn < 35; turn++) for (let size = 4; size <= 10; size++) total += new Board(size).solutions(0);
console.log(String(total));
