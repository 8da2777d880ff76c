local seed = 1
local function randomBelow(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit
end

local syllables = { "ka", "lo", "mi", "ren", "tu", "sha", "vor", "e", "pli", "don", "ast", "qui" }

local function generate(count)
  local vocabulary = {}
  for i = 1, 3000 do
    local word = ""
    for _ = 1, 2 + randomBelow(3) do word = word .. syllables[randomBelow(#syllables) + 1] end
    vocabulary[i] = word
  end
  local words = {}
  for i = 1, count do words[i] = vocabulary[randomBelow(1 + randomBelow(#vocabulary)) + 1] end
  return table.concat(words, " ")
end

local function split(text, separator)
  local parts, count, start = {}, 0, 1
  while start <= #text do
    local stop = text:find(separator, start, true) or #text + 1
    count = count + 1
    parts[count] = text:sub(start, stop - 1)
    start = stop + 1
  end
  return parts
end

local function tally(counts, key)
  local count = (counts[key] or 0) + 1
  counts[key] = count
  return count
end

local function analyze(text)
  local counts, pairCounts, distinct, distinctPairs = {}, {}, {}, 0
  local previous = ""
  for _, word in ipairs(split(text, " ")) do
    if tally(counts, word) == 1 then distinct[#distinct + 1] = word end
    if tally(pairCounts, previous .. " " .. word:sub(1, 2)) == 1 then distinctPairs = distinctPairs + 1 end
    previous = word
  end
  local lines = {}
  for _, word in ipairs(distinct) do
    if counts[word] > 3 and word:sub(1, 2) ~= "ka" then lines[#lines + 1] = word:upper() .. ": " .. counts[word] end
  end
  local report = table.concat(lines, "\n")
  local checksum = distinctPairs
  for i = 1, #report do checksum = (checksum * 31 + report:byte(i)) % 1000003 end
  return checksum
end

local text = generate(20000)
local total = 0
for _ = 1, 17 do total = total + analyze(text) end
print(total)
