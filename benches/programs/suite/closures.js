function offset(amount) { return x => x + amount; }

function gain(factor) { return x => x * factor; }

function clamp(low, high) { return x => x < low ? low : x > high ? high : x; }

function smoother(weight) {
  let level = 0;
  return x => level += (x - level) * weight;
}

function compose(first, second) { return x => second(first(x)); }

function pipeline(turn) {
  const stages = [gain(1 + turn % 3), smoother(0.25), clamp(-40, 60 + turn % 11), offset(-3)];
  let whole = offset(turn % 7);
  for (const stage of stages) whole = compose(whole, stage);
  return whole;
}

const samples = [];
for (let i = 0; i < 40; i++) samples.push(i * 37 % 101 - 50);

let total = 0, rejected = 0;
for (let turn = 0; turn < 70000; turn++) {
  const threshold = turn % 13;
  const kept = samples.map(pipeline(turn)).filter(x => {
    if (x <= threshold) rejected++;
    return x > threshold;
  });
  total += kept.reduce((sum, x) => sum + x - threshold, 0);
}
console.log(`${Math.floor(total)} ${rejected}`);
