local seed = 1
local function randomBelow(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit
end

local Vec = {}
Vec.__index = Vec

function Vec.new(x, y, z) return setmetatable({ x = x, y = y, z = z }, Vec) end
function Vec:__add(other) return Vec.new(self.x + other.x, self.y + other.y, self.z + other.z) end
function Vec:__sub(other) return Vec.new(self.x - other.x, self.y - other.y, self.z - other.z) end
function Vec:__mul(factor) return Vec.new(self.x * factor, self.y * factor, self.z * factor) end
function Vec:dot(other) return self.x * other.x + self.y * other.y + self.z * other.z end
function Vec:length() return math.sqrt(self:dot(self)) end

local gravity = Vec.new(0, 0, -9.81)
local magnet = Vec.new(1, 2, 3)
local walls = {
  { normal = Vec.new(1, 0, 0), distance = 10 }, { normal = Vec.new(-1, 0, 0), distance = 10 },
  { normal = Vec.new(0, 1, 0), distance = 10 }, { normal = Vec.new(0, -1, 0), distance = 10 },
  { normal = Vec.new(0, 0.6, 0.8), distance = 8 },
}

local Particle = {}
Particle.__index = Particle

function Particle.new(position, velocity)
  return setmetatable({ position = position, velocity = velocity, bounces = 0 }, Particle)
end

function Particle:step(dt)
  local toMagnet = magnet - self.position
  self.velocity = self.velocity + (gravity + toMagnet * (4 / (1 + toMagnet:length()))) * dt
  self.position = self.position + self.velocity * dt
  for _, wall in ipairs(walls) do
    local approach = self.velocity:dot(wall.normal)
    if self.position:dot(wall.normal) < -wall.distance and approach < 0 then
      self.velocity = self.velocity - wall.normal * (2 * approach)
      self.bounces = self.bounces + 1
    end
  end
end

local function randomVec() return Vec.new(randomBelow(160) / 10 - 8, randomBelow(160) / 10 - 8, randomBelow(80) / 10) end

local particles = {}
for i = 1, 200 do particles[i] = Particle.new(randomVec(), randomVec()) end
for _ = 1, 10000 do
  for _, particle in ipairs(particles) do particle:step(0.01) end
end

local bounces, centre = 0, Vec.new(0, 0, 0)
for _, particle in ipairs(particles) do bounces, centre = bounces + particle.bounces, centre + particle.position end
print(string.format("%d %.6f", bounces, centre:length()))
