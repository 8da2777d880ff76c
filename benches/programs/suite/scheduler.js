class Packet {
  constructor(home) {
    this.home = home;
    this.next = null;
    this.value = 0;
    this.samples = [0, 0, 0, 0];
  }
}

class Task {
  constructor(priority) {
    this.priority = priority;
    this.lower = null;
    this.held = false;
    this.first = null;
    this.last = null;
  }

  isReady() { return !this.held && this.first !== null; }

  deliver(packet) {
    packet.next = null;
    if (this.first === null) this.first = packet; else this.last.next = packet;
    this.last = packet;
  }

  send(target, packet) {
    target.deliver(packet);
    return target.priority > this.priority ? target : this;
  }

  step() {
    const packet = this.first;
    this.first = packet.next;
    return this.handle(packet);
  }
}

class Sensor extends Task {
  constructor(priority, target) { super(priority); this.target = target; this.reading = priority; }
  handle(packet) {
    for (let i = 0; i < packet.samples.length; i++) {
      this.reading = (this.reading * 75 + 74) % 65537;
      packet.samples[i] = this.reading;
    }
    return this.send(this.target, packet);
  }
}

class Filter extends Task {
  constructor(priority, target) { super(priority); this.target = target; }
  handle(packet) {
    let peak = 0;
    for (const sample of packet.samples) if (sample > peak) peak = sample;
    packet.value = peak;
    return this.send(this.target, packet);
  }
}

class Router extends Task {
  constructor(priority, even, odd) { super(priority); this.even = even; this.odd = odd; }
  handle(packet) { return this.send(packet.value % 2 === 0 ? this.even : this.odd, packet); }
}

class Motor extends Task {
  constructor(priority, target) { super(priority); this.target = target; this.angle = 0; }
  handle(packet) {
    this.angle = (this.angle + packet.value) % 360;
    packet.value = this.angle;
    this.held = true;
    return this.send(this.target, packet);
  }
}

class Recorder extends Task {
  constructor(priority) { super(priority); this.checksum = 0; }
  handle(packet) {
    this.checksum = (this.checksum * 31 + packet.value) % 1000003;
    return this.send(packet.home, packet);
  }
}

class Clock extends Task {
  constructor(priority, motors, ticks) { super(priority); this.motors = motors; this.ticks = ticks; }
  isReady() { return this.ticks > 0; }
  step() {
    this.ticks--;
    const motor = this.motors[this.ticks % this.motors.length];
    motor.held = false;
    return motor;
  }
}

function schedule(tasks) {
  for (let i = 1; i < tasks.length; i++) tasks[i - 1].lower = tasks[i];
  let steps = 0;
  let current = tasks[0];
  while (current !== null) {
    if (current.isReady()) { current = current.step(); steps++; } else current = current.lower;
  }
  return steps;
}

const recorder = new Recorder(8);
const left = new Motor(7, recorder);
const right = new Motor(6, recorder);
const router = new Router(3, left, right);
const smoother = new Filter(5, router);
const sonar = new Sensor(4, smoother);
const lidar = new Sensor(2, smoother);
for (let i = 0; i < 3; i++) { sonar.deliver(new Packet(sonar)); lidar.deliver(new Packet(lidar)); }
const steps = schedule([recorder, left, right, smoother, sonar, router, lidar, new Clock(1, [left, right], 300000)]);
console.log(`${steps} ${recorder.checksum}`);
