local function allFalse(count)
  local flags = {}
  for i = 1, count do flags[i] = false end
  return flags
end

local Board = {}
Board.__index = Board

function Board.new(size)
  local board = { size = size, columns = allFalse(size), rising = allFalse(2 * size), falling = allFalse(2 * size) }
  return setmetatable(board, Board)
end

function Board:isSafe(row, column)
  return not self.columns[column] and not self.rising[row + column] and not self.falling[row - column + self.size]
end

function Board:occupy(row, column, taken)
  self.columns[column] = taken
  self.rising[row + column] = taken
  self.falling[row - column + self.size] = taken
end

function Board:solutions(row)
  if row > self.size then return 1 end
  local found = 0
  for column = 1, self.size do
    if self:isSafe(row, column) then
      self:occupy(row, column, true)
      found = found + self:solutions(row + 1)
      self:occupy(row, column, false)
    end
  end
  return found
end

local total = 0
for _ = 1, 35 do
  for size = 4, 10 do total = total + Board.new(size):solutions(1) end
end
print(total)
