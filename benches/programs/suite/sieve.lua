local newTable = require("table.new")

local function countPrimes(limit)
  local composite = newTable(limit, 0)
  for n = 1, limit do composite[n] = false end
  local count = 0
  for n = 2, limit do
    if not composite[n] then
      count = count + 1
      for multiple = n + n, limit, n do composite[multiple] = true end
    end
  end
  return count
end

local total = 0
for turn = 0, 2000 - 1 do total = total + countPrimes(10000 + turn) end
print(total)
