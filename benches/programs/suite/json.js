let seed = 1;
function randomBelow(limit) {
  seed = seed * 16807 % 2147483647;
  return seed % limit | 0;
}

function generate(count) {
  const records = [];
  for (let id = 0; id < count; id++) {
    const readings = [];
    for (let left = 3 + randomBelow(8); left > 0; left--) readings.push(randomBelow(2000) - 1000);
    const x = randomBelow(500), y = randomBelow(500);
    records.push(`{"id": ${id}, "name": "joint \\"${id}\\"\\n", "active": ${id % 3 === 0}, "parent": null,\n`
      + `  "pose": {"x": ${x}.25, "y": -${y}.5}, "tags": ["arm", "left side"], `
      + `"readings": [${readings.join(", ")}]}`);
  }
  return "[" + records.join(",\n ") + "]";
}

class Parser {
  constructor(text) { this.text = text; this.position = -1; this.current = ""; this.advance(); }

  advance() {
    this.position++;
    this.current = this.position < this.text.length ? this.text[this.position] : "";
  }

  fail() { throw new Error("bad JSON at " + this.position); }

  skipSpace() { while (this.current === " " || this.current === "\n") this.advance(); }

  accept(character) {
    this.skipSpace();
    if (this.current !== character) return false;
    this.advance();
    return true;
  }

  expect(character) { if (!this.accept(character)) this.fail(); }

  atDigit() { return this.current >= "0" && this.current <= "9"; }

  parseValue() {
    this.skipSpace();
    switch (this.current) {
      case "{": return this.parseObject();
      case "[": return this.parseArray();
      case "\"": return this.parseString();
      case "t": return this.parseWord("true", true);
      case "f": return this.parseWord("false", false);
      case "n": return this.parseWord("null", null);
      default: return this.parseNumber();
    }
  }

  parseWord(word, value) {
    for (const character of word) {
      if (this.current !== character) this.fail();
      this.advance();
    }
    return value;
  }

  parseObject() {
    const members = new Map();
    this.expect("{");
    if (this.accept("}")) return members;
    do {
      const key = this.parseString();
      this.expect(":");
      members.set(key, this.parseValue());
    } while (this.accept(","));
    this.expect("}");
    return members;
  }

  parseArray() {
    const items = [];
    this.expect("[");
    if (this.accept("]")) return items;
    do items.push(this.parseValue()); while (this.accept(","));
    this.expect("]");
    return items;
  }

  parseString() {
    this.expect("\"");
    let result = "", start = this.position;
    while (this.current !== "\"") {
      if (this.current === "") this.fail();
      if (this.current === "\\") {
        result += this.text.slice(start, this.position);
        this.advance();
        result += this.current === "n" ? "\n" : this.current;
        start = this.position + 1;
      }
      this.advance();
    }
    result += this.text.slice(start, this.position);
    this.advance();
    return result;
  }

  parseNumber() {
    const negative = this.accept("-");
    if (!this.atDigit()) this.fail();
    let digits = 0, scale = 1;
    while (this.atDigit()) { digits = digits * 10 + this.current.charCodeAt(0) - 48; this.advance(); }
    if (this.current === ".") {
      this.advance();
      while (this.atDigit()) { digits = digits * 10 + this.current.charCodeAt(0) - 48; scale *= 10; this.advance(); }
    }
    return negative ? -digits / scale : digits / scale;
  }
}

function summarize(records) {
  let sum = 0;
  for (const record of records) {
    sum += record.get("id") + record.get("name").length + record.get("tags")[1].length
      + record.get("pose").get("x") + record.get("pose").get("y");
    if (record.get("active") && record.get("parent") === null) for (const reading of record.get("readings")) sum += reading;
  }
  return sum;
}

const document = generate(500);
let checksum = 0;
for (let turn = 0; turn < 70; turn++) checksum += summarize(new Parser(document).parseValue());
console.log(`${document.length} ${checksum.toFixed(2)}`);
