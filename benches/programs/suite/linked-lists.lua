local seed = 1
local function randomBelow(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit
end

local function newLink(value, next) return { value = value, next = next } end

local function randomList(count)
  local list = nil
  for _ = 1, count do list = newLink(randomBelow(10000), list) end
  return list
end

local function merge(a, b)
  local start = newLink(0, nil)
  local last = start
  while a and b do
    if a.value <= b.value then last.next = a; a = a.next else last.next = b; b = b.next end
    last = last.next
  end
  last.next = a or b
  return start.next
end

local function mergeSort(list)
  if not list or not list.next then return list end
  local slow, fast = list, list.next
  while fast and fast.next do slow, fast = slow.next, fast.next.next end
  local second = slow.next
  slow.next = nil
  return merge(mergeSort(list), mergeSort(second))
end

local function without(list, divisor)
  if not list then return nil end
  local rest = without(list.next, divisor)
  if list.value % divisor == 0 then return rest end
  return newLink(list.value, rest)
end

local function reversed(list)
  local result = nil
  while list do
    local next = list.next
    list.next = result
    result = list
    list = next
  end
  return result
end

local checksum = 0
for _ = 1, 1800 do
  local list = mergeSort(randomList(500))
  for divisor = 2, 7 do
    local link = reversed(without(list, divisor))
    while link do
      checksum = (checksum * 31 + link.value) % 1000003
      link = link.next
    end
  end
end
print(checksum)
