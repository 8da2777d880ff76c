let seed = 1;
function randomBelow(limit) {
  seed = seed * 16807 % 2147483647;
  return seed % limit | 0;
}

const syllables = ["ka", "lo", "mi", "ren", "tu", "sha", "vor", "e", "pli", "don", "ast", "qui"];

function generate(count) {
  const vocabulary = [];
  for (let i = 0; i < 3000; i++) {
    let word = "";
    for (let left = 2 + randomBelow(3); left > 0; left--) word += syllables[randomBelow(syllables.length)];
    vocabulary.push(word);
  }
  const words = [];
  for (let i = 0; i < count; i++) words.push(vocabulary[randomBelow(1 + randomBelow(vocabulary.length))]);
  return words.join(" ");
}

function tally(counts, key) {
  const count = (counts.get(key) ?? 0) + 1;
  counts.set(key, count);
  return count;
}

function analyze(text) {
  const counts = new Map(), pairs = new Map(), distinct = [];
  let previous = "";
  for (const word of text.split(" ")) {
    if (tally(counts, word) === 1) distinct.push(word);
    tally(pairs, previous + " " + word.slice(0, 2));
    previous = word;
  }
  const lines = [];
  for (const word of distinct) {
    if (counts.get(word) > 3 && !word.startsWith("ka")) lines.push(word.toUpperCase() + ": " + counts.get(word));
  }
  const report = lines.join("\n");
  let checksum = pairs.size;
  for (let i = 0; i < report.length; i++) checksum = (checksum * 31 + report.charCodeAt(i)) % 1000003;
  return checksum;
}

const text = generate(20000);
let total = 0;
for (let turn = 0; turn < 17; turn++) total += analyze(text);
console.log(String(total));
