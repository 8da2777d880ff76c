function countPrimes(limit) {
  const composite = new Array(limit + 1).fill(false);
  let count = 0;
  for (let n = 2; n <= limit; n++) {
    if (!composite[n]) {
      count++;
      for (let multiple = n + n; multiple <= limit; multiple += n) composite[multiple] = true;
    }
  }
  return count;
}

let total = 0;
for (let turn = 0; turn < 2000; turn++) total += countPrimes(10000 + turn);
console.log(String(total));
