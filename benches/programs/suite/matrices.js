let seed = 1;
function randomBelow(limit) {
  seed = seed * 16807 % 2147483647;
  return seed % limit | 0;
}

function randomMatrix(size) {
  const rows = [];
  for (let i = 0; i < size; i++) {
    const row = [];
    let sum = 0;
    for (let j = 0; j < size; j++) { const weight = 1 + randomBelow(100); row.push(weight); sum += weight; }
    for (let j = 0; j < size; j++) row[j] /= sum;
    rows.push(row);
  }
  return rows;
}

function multiply(a, b) {
  const product = [];
  for (const left of a) {
    const row = [];
    for (let j = 0; j < b[0].length; j++) {
      let sum = 0;
      for (let k = 0; k < left.length; k++) sum += left[k] * b[k][j];
      row.push(sum);
    }
    product.push(row);
  }
  return product;
}

const transitions = randomMatrix(100);
let state = randomMatrix(100);
let checksum = 0;
for (let turn = 0; turn < 75; turn++) {
  state = multiply(state, transitions);
  for (let i = 0; i < state.length; i++) checksum += state[i][i] * i;
}
console.log(checksum.toFixed(9));
