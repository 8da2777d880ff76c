local function class(parent)
  local methods = setmetatable({}, parent)
  methods.__index = methods
  return methods
end

local function newPacket(home) return { home = home, next = false, value = 0, samples = { 0, 0, 0, 0 } } end

local Task = class()

function Task.init(kind, priority, task)
  task.priority, task.lower, task.held, task.first, task.last = priority, false, false, false, false
  return setmetatable(task, kind)
end

function Task:isReady() return not self.held and self.first end

function Task:deliver(packet)
  packet.next = false
  if self.first then self.last.next = packet else self.first = packet end
  self.last = packet
end

function Task:send(target, packet)
  target:deliver(packet)
  return target.priority > self.priority and target or self
end

function Task:step()
  local packet = self.first
  self.first = packet.next
  return self:handle(packet)
end

local Sensor = class(Task)
function Sensor.new(priority, target) return Task.init(Sensor, priority, { target = target, reading = priority }) end
function Sensor:handle(packet)
  for i = 1, #packet.samples do
    self.reading = (self.reading * 75 + 74) % 65537
    packet.samples[i] = self.reading
  end
  return self:send(self.target, packet)
end

local Filter = class(Task)
function Filter.new(priority, target) return Task.init(Filter, priority, { target = target }) end
function Filter:handle(packet)
  local peak = 0
  for i = 1, #packet.samples do peak = math.max(peak, packet.samples[i]) end
  packet.value = peak
  return self:send(self.target, packet)
end

local Router = class(Task)
function Router.new(priority, even, odd) return Task.init(Router, priority, { even = even, odd = odd }) end
function Router:handle(packet) return self:send(packet.value % 2 == 0 and self.even or self.odd, packet) end

local Motor = class(Task)
function Motor.new(priority, target) return Task.init(Motor, priority, { target = target, angle = 0 }) end
function Motor:handle(packet)
  self.angle = (self.angle + packet.value) % 360
  packet.value = self.angle
  self.held = true
  return self:send(self.target, packet)
end

local Recorder = class(Task)
function Recorder.new(priority) return Task.init(Recorder, priority, { checksum = 0 }) end
function Recorder:handle(packet)
  self.checksum = (self.checksum * 31 + packet.value) % 1000003
  return self:send(packet.home, packet)
end

local Clock = class(Task)
function Clock.new(priority, motors, ticks) return Task.init(Clock, priority, { motors = motors, ticks = ticks }) end
function Clock:isReady() return self.ticks > 0 end
function Clock:step()
  self.ticks = self.ticks - 1
  local motor = self.motors[self.ticks % #self.motors + 1]
  motor.held = false
  return motor
end

local function schedule(tasks)
  for i = 2, #tasks do tasks[i - 1].lower = tasks[i] end
  local steps = 0
  local current = tasks[1]
  while current do
    if current:isReady() then
      current = current:step()
      steps = steps + 1
    else
      current = current.lower
    end
  end
  return steps
end

local recorder = Recorder.new(8)
local left = Motor.new(7, recorder)
local right = Motor.new(6, recorder)
local router = Router.new(3, left, right)
local smoother = Filter.new(5, router)
local sonar = Sensor.new(4, smoother)
local lidar = Sensor.new(2, smoother)
for _ = 1, 3 do
  sonar:deliver(newPacket(sonar))
  lidar:deliver(newPacket(lidar))
end
local steps = schedule({ recorder, left, right, smoother, sonar, router, lidar, Clock.new(1, { left, right }, 300000) })
print(string.format("%d %d", steps, recorder.checksum))
