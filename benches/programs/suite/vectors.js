let seed = 1;
function randomBelow(limit) {
  seed = seed * 16807 % 2147483647;
  return seed % limit | 0;
}

class Vec {
  constructor(x, y, z) { this.x = x; this.y = y; this.z = z; }
  plus(other) { return new Vec(this.x + other.x, this.y + other.y, this.z + other.z); }
  minus(other) { return new Vec(this.x - other.x, this.y - other.y, this.z - other.z); }
  times(factor) { return new Vec(this.x * factor, this.y * factor, this.z * factor); }
  dot(other) { return this.x * other.x + this.y * other.y + this.z * other.z; }
  length() { return Math.sqrt(this.dot(this)); }
}

class Wall {
  constructor(normal, distance) { this.normal = normal; this.distance = distance; }
}

const gravity = new Vec(0, 0, -9.81);
const magnet = new Vec(1, 2, 3);
const walls = [
  new Wall(new Vec(1, 0, 0), 10), new Wall(new Vec(-1, 0, 0), 10),
  new Wall(new Vec(0, 1, 0), 10), new Wall(new Vec(0, -1, 0), 10),
  new Wall(new Vec(0, 0.6, 0.8), 8),
];

class Particle {
  constructor(position, velocity) { this.position = position; this.velocity = velocity; this.bounces = 0; }

  step(dt) {
    const toMagnet = magnet.minus(this.position);
    this.velocity = this.velocity.plus(gravity.plus(toMagnet.times(4 / (1 + toMagnet.length()))).times(dt));
    this.position = this.position.plus(this.velocity.times(dt));
    for (const wall of walls) {
      const approach = this.velocity.dot(wall.normal);
      if (this.position.dot(wall.normal) < -wall.distance && approach < 0) {
        this.velocity = this.velocity.minus(wall.normal.times(2 * approach));
        this.bounces++;
      }
    }
  }
}

function randomVec() { return new Vec(randomBelow(160) / 10 - 8, randomBelow(160) / 10 - 8, randomBelow(80) / 10); }

const particles = [];
for (let i = 0; i < 200; i++) particles.push(new Particle(randomVec(), randomVec()));
for (let turn = 0; turn < 10000; turn++) for (const particle of particles) particle.step(0.01);

let bounces = 0, centre = new Vec(0, 0, 0);
for (const particle of particles) { bounces += particle.bounces; centre = centre.plus(particle.position); }
console.log(`${bounces} ${centre.length().toFixed(6)}`);
