local seed = 1
local function randomBelow(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit
end

local function randomMatrix(size)
  local rows = {}
  for i = 1, size do
    local row, sum = {}, 0
    for j = 1, size do
      row[j] = 1 + randomBelow(100)
      sum = sum + row[j]
    end
    for j = 1, size do row[j] = row[j] / sum end
    rows[i] = row
  end
  return rows
end

local function multiply(a, b)
  local product = {}
  for i, left in ipairs(a) do
    local row = {}
    for j = 1, #b[1] do
      local sum = 0
      for k = 1, #left do sum = sum + left[k] * b[k][j] end
      row[j] = sum
    end
    product[i] = row
  end
  return product
end

local transitions = randomMatrix(100)
local state = randomMatrix(100)
local checksum = 0
for _ = 1, 75 do
  state = multiply(state, transitions)
  for i = 1, #state do checksum = checksum + state[i][i] * (i - 1) end
end
print(string.format("%.9f", checksum))
