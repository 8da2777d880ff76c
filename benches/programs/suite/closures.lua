local function map(items, transform)
  local results = {}
  for i = 1, #items do results[i] = transform(items[i]) end
  return results
end

local function filter(items, keeps)
  local results, count = {}, 0
  for i = 1, #items do
    if keeps(items[i]) then
      count = count + 1
      results[count] = items[i]
    end
  end
  return results
end

local function fold(items, combine, result)
  for i = 1, #items do result = combine(result, items[i]) end
  return result
end

local function offset(amount) return function(x) return x + amount end end

local function gain(factor) return function(x) return x * factor end end

local function clamp(low, high) return function(x) return x < low and low or x > high and high or x end end

local function smoother(weight)
  local level = 0
  return function(x)
    level = level + (x - level) * weight
    return level
  end
end

local function compose(first, second) return function(x) return second(first(x)) end end

local function pipeline(turn)
  local stages = { gain(1 + turn % 3), smoother(0.25), clamp(-40, 60 + turn % 11), offset(-3) }
  local whole = offset(turn % 7)
  for _, stage in ipairs(stages) do whole = compose(whole, stage) end
  return whole
end

local samples = {}
for i = 0, 39 do samples[i + 1] = i * 37 % 101 - 50 end

local total, rejected = 0, 0
for turn = 0, 70000 - 1 do
  local threshold = turn % 13
  local kept = filter(map(samples, pipeline(turn)), function(x)
    if x <= threshold then rejected = rejected + 1 end
    return x > threshold
  end)
  total = total + fold(kept, function(sum, x) return sum + x - threshold end, 0)
end
print(string.format("%d %d", math.floor(total), rejected))
