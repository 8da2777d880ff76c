local seed = 1
local function randomBelow(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit
end

local function generate(count)
  local records = {}
  for id = 0, count - 1 do
    local readings = {}
    for i = 1, 3 + randomBelow(8) do readings[i] = randomBelow(2000) - 1000 end
    local x = randomBelow(500)
    local y = randomBelow(500)
    records[#records + 1] = string.format(
      '{"id": %d, "name": "joint \\"%d\\"\\n", "active": %s, "parent": null,\n'
        .. '  "pose": {"x": %d.25, "y": -%d.5}, "tags": ["arm", "left side"], "readings": [%s]}',
      id, id, tostring(id % 3 == 0), x, y, table.concat(readings, ", "))
  end
  return "[" .. table.concat(records, ",\n ") .. "]"
end

local byte, sub = string.byte, string.sub
local SPACE, NEWLINE, QUOTE, BACKSLASH, COMMA, COLON, MINUS, POINT, ZERO, NINE = byte(' \n"\\,:-.09', 1, -1)
local OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET, T, F, N = byte("{}[]tfn", 1, -1)
local null = {}

local Parser = {}
Parser.__index = Parser

function Parser.new(text)
  local parser = setmetatable({ text = text, position = 0, current = 0 }, Parser)
  parser:advance()
  return parser
end

function Parser:advance()
  self.position = self.position + 1
  self.current = byte(self.text, self.position) or 0
end

function Parser:fail() error("bad JSON at " .. self.position) end

function Parser:skipSpace()
  while self.current == SPACE or self.current == NEWLINE do self:advance() end
end

function Parser:accept(character)
  self:skipSpace()
  if self.current ~= character then return false end
  self:advance()
  return true
end

function Parser:expect(character)
  if not self:accept(character) then self:fail() end
end

function Parser:atDigit() return self.current >= ZERO and self.current <= NINE end

function Parser:parseValue()
  self:skipSpace()
  local current = self.current
  if current == OPEN_BRACE then return self:parseObject()
  elseif current == OPEN_BRACKET then return self:parseArray()
  elseif current == QUOTE then return self:parseString()
  elseif current == T then return self:parseWord("true", true)
  elseif current == F then return self:parseWord("false", false)
  elseif current == N then return self:parseWord("null", null)
  else return self:parseNumber() end
end

function Parser:parseWord(word, value)
  for i = 1, #word do
    if self.current ~= byte(word, i) then self:fail() end
    self:advance()
  end
  return value
end

function Parser:parseObject()
  local members = {}
  self:expect(OPEN_BRACE)
  if self:accept(CLOSE_BRACE) then return members end
  repeat
    local key = self:parseString()
    self:expect(COLON)
    members[key] = self:parseValue()
  until not self:accept(COMMA)
  self:expect(CLOSE_BRACE)
  return members
end

function Parser:parseArray()
  local items = {}
  self:expect(OPEN_BRACKET)
  if self:accept(CLOSE_BRACKET) then return items end
  repeat items[#items + 1] = self:parseValue() until not self:accept(COMMA)
  self:expect(CLOSE_BRACKET)
  return items
end

function Parser:parseString()
  self:expect(QUOTE)
  local result, start = "", self.position
  while self.current ~= QUOTE do
    if self.current == 0 then self:fail() end
    if self.current == BACKSLASH then
      result = result .. sub(self.text, start, self.position - 1)
      self:advance()
      result = result .. (self.current == N and "\n" or string.char(self.current))
      start = self.position + 1
    end
    self:advance()
  end
  result = result .. sub(self.text, start, self.position - 1)
  self:advance()
  return result
end

function Parser:parseNumber()
  local negative = self:accept(MINUS)
  if not self:atDigit() then self:fail() end
  local digits, scale = 0, 1
  while self:atDigit() do
    digits = digits * 10 + self.current - ZERO
    self:advance()
  end
  if self.current == POINT then
    self:advance()
    while self:atDigit() do
      digits, scale = digits * 10 + self.current - ZERO, scale * 10
      self:advance()
    end
  end
  return negative and -digits / scale or digits / scale
end

local function summarize(records)
  local sum = 0
  for _, record in ipairs(records) do
    sum = sum + record.id + #record.name + #record.tags[2] + record.pose.x + record.pose.y
    if record.active and record.parent == null then
      for _, reading in ipairs(record.readings) do sum = sum + reading end
    end
  end
  return sum
end

local document = generate(500)
local checksum = 0
for _ = 1, 70 do checksum = checksum + summarize(Parser.new(document):parseValue()) end
print(string.format("%d %.2f", #document, checksum))
