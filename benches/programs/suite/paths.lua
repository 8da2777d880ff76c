local abs, rshift = math.abs, require("bit").rshift

local seed = 1
local function randomBelow(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit
end

local function newStep(x, y, cost, estimate) return { x = x, y = y, cost = cost, estimate = estimate } end

local Heap = {}
Heap.__index = Heap

function Heap.new() return setmetatable({ items = {}, size = 0 }, Heap) end

function Heap:isEmpty() return self.size == 0 end

function Heap:push(step)
  local items, i = self.items, self.size + 1
  self.size = i
  while i > 1 do
    local parent = rshift(i, 1)
    if items[parent].estimate <= step.estimate then break end
    items[i] = items[parent]
    i = parent
  end
  items[i] = step
end

function Heap:pop()
  local items, size = self.items, self.size - 1
  local top, last = items[1], items[size + 1]
  items[size + 1] = nil
  self.size = size
  if size == 0 then return top end
  local i = 1
  while 2 * i <= size do
    local child = 2 * i
    if child < size and items[child + 1].estimate < items[child].estimate then child = child + 1 end
    if last.estimate <= items[child].estimate then break end
    items[i] = items[child]
    i = child
  end
  items[i] = last
  return top
end

local width, height = 120, 100
local terrain = {}
for cell = 1, width * height do terrain[cell] = randomBelow(5) end
local moves = { { 1, 0 }, { 0, 1 }, { -1, 0 }, { 0, -1 } }
local expanded = 0

local function search(startX, startY, goalX, goalY)
  local best = {}
  for cell = 1, width * height do best[cell] = 1000000 end
  local open = Heap.new()
  best[startY * width + startX + 1] = 0
  open:push(newStep(startX, startY, 0, 0))
  while not open:isEmpty() do
    local step = open:pop()
    if step.x == goalX and step.y == goalY then return step.cost end
    if step.cost <= best[step.y * width + step.x + 1] then
      expanded = expanded + 1
      for _, move in ipairs(moves) do
        local x, y = step.x + move[1], step.y + move[2]
        if x >= 0 and x < width and y >= 0 and y < height then
          local cell = y * width + x + 1
          local cost = step.cost + terrain[cell]
          if terrain[cell] > 0 and cost < best[cell] then
            best[cell] = cost
            open:push(newStep(x, y, cost, cost + abs(goalX - x) + abs(goalY - y)))
          end
        end
      end
    end
  end
  return -1
end

local total = 0
for _ = 1, 250 do
  total = total + search(randomBelow(width), randomBelow(height), randomBelow(width), randomBelow(height))
end
print(string.format("%d %d", total, expanded))
