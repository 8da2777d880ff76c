let seed = 1;
function randomBelow(limit) {
  seed = seed * 16807 % 2147483647;
  return seed % limit | 0;
}

class Link {
  constructor(value, next) { this.value = value; this.next = next; }
}

function randomList(count) {
  let list = null;
  for (let i = 0; i < count; i++) list = new Link(randomBelow(10000), list);
  return list;
}

function merge(a, b) {
  const start = new Link(0, null);
  let last = start;
  while (a !== null && b !== null) {
    if (a.value <= b.value) { last.next = a; a = a.next; } else { last.next = b; b = b.next; }
    last = last.next;
  }
  last.next = a !== null ? a : b;
  return start.next;
}

function mergeSort(list) {
  if (list === null || list.next === null) return list;
  let slow = list, fast = list.next;
  while (fast !== null && fast.next !== null) { slow = slow.next; fast = fast.next.next; }
  const second = slow.next;
  slow.next = null;
  return merge(mergeSort(list), mergeSort(second));
}

function without(list, divisor) {
  if (list === null) return null;
  const rest = without(list.next, divisor);
  return list.value % divisor === 0 ? rest : new Link(list.value, rest);
}

function reversed(list) {
  let result = null;
  while (list !== null) {
    const next = list.next;
    list.next = result;
    result = list;
    list = next;
  }
  return result;
}

let checksum = 0;
for (let turn = 0; turn < 1800; turn++) {
  const list = mergeSort(randomList(500));
  for (let divisor = 2; divisor < 8; divisor++) {
    for (let link = reversed(without(list, divisor)); link !== null; link = link.next) {
      checksum = (checksum * 31 + link.value) % 1000003;
    }
  }
}
console.log(String(checksum));
