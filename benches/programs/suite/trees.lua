local Tree = {}
Tree.__index = Tree

function Tree.new(value, left, right) return setmetatable({ value = value, left = left, right = right }, Tree) end

function Tree:sum()
  if not self.left then return self.value end
  return self.value + self.left:sum() + self.right:sum()
end

local function grow(depth, value)
  if depth == 0 then return Tree.new(value, false, false) end
  return Tree.new(value, grow(depth - 1, value + 1), grow(depth - 1, value + 2))
end

local lasting = grow(16, 0)
local checksum = 0
for depth = 4, 14, 2 do
  for turn = 0, 36 * 2 ^ (14 - depth) - 1 do checksum = (checksum + grow(depth, turn % 100):sum()) % 1000003 end
end
print(string.format("%d %d", checksum, lasting:sum()))
