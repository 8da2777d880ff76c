local weak, medium, strong, required = 1, 2, 3, 4

local function class(parent)
  local methods = setmetatable({}, parent)
  methods.__index = methods
  return methods
end

local function newVariable(value) return { value = value, constraints = {}, source = false, resistance = 0, mark = 0 } end

local Constraint = class()

function Constraint:weakestVariable(mark)
  local best, least = nil, self.strength
  for _, variable in ipairs(self.variables) do
    if variable.mark ~= mark and variable.resistance < least then best, least = variable, variable.resistance end
  end
  return best
end

function Constraint:refresh()
  local least = self.strength
  for _, variable in ipairs(self.variables) do
    if variable ~= self.result and variable.resistance < least then least = variable.resistance end
  end
  self.result.resistance = least
  self:execute()
end

local Stay = class(Constraint)
function Stay.new(strength, variable)
  return setmetatable({ strength = strength, variables = { variable }, result = false }, Stay)
end
function Stay:execute() end

local Edit = class(Constraint)
function Edit.new(strength, variable)
  return setmetatable({ strength = strength, variables = { variable }, result = false, wanted = variable.value }, Edit)
end
function Edit:execute() self.result.value = self.wanted end

local Equal = class(Constraint)
function Equal.new(a, b)
  return setmetatable({ strength = required, variables = { a, b }, result = false, a = a, b = b }, Equal)
end
function Equal:execute()
  if self.result == self.b then self.b.value = self.a.value else self.a.value = self.b.value end
end

local Linear = class(Constraint)
function Linear.new(x, y, factor, offset)
  return setmetatable({
    strength = required, variables = { x, y }, result = false, x = x, y = y, factor = factor, offset = offset,
  }, Linear)
end
function Linear:execute()
  if self.result == self.y then
    self.y.value = self.x.value * self.factor + self.offset
  else
    self.x.value = (self.y.value - self.offset) / self.factor
  end
end

local Sum = class(Constraint)
function Sum.new(a, b, total)
  return setmetatable({ strength = required, variables = { a, b, total }, result = false, a = a, b = b, total = total }, Sum)
end
function Sum:execute()
  if self.result == self.total then
    self.total.value = self.a.value + self.b.value
  elseif self.result == self.a then
    self.a.value = self.total.value - self.b.value
  else
    self.b.value = self.total.value - self.a.value
  end
end

local Solver = class()
function Solver.new() return setmetatable({ mark = 0 }, Solver) end

function Solver:downstream(start, idle)
  local plan, pending = {}, { start }
  while #pending > 0 do
    local variable = table.remove(pending)
    for _, constraint in ipairs(variable.constraints) do
      if not constraint.result then
        idle[#idle + 1] = constraint
      elseif constraint ~= variable.source then
        plan[#plan + 1] = constraint
        pending[#pending + 1] = constraint.result
      end
    end
  end
  return plan
end

function Solver:enforce(constraint)
  self.mark = self.mark + 1
  local changed = nil
  while constraint do
    local variable = constraint:weakestVariable(self.mark)
    if not variable then break end
    local displaced = variable.source
    if displaced then displaced.result = false end
    constraint.result = variable
    variable.source = constraint
    variable.mark = self.mark
    changed = changed or variable
    constraint = displaced
  end
  if not changed then return end
  changed.source:refresh()
  for _, step in ipairs(self:downstream(changed, {})) do step:refresh() end
end

function Solver:add(constraint)
  for _, variable in ipairs(constraint.variables) do table.insert(variable.constraints, constraint) end
  self:enforce(constraint)
end

function Solver:remove(constraint)
  for _, variable in ipairs(constraint.variables) do
    for i, other in ipairs(variable.constraints) do
      if other == constraint then table.remove(variable.constraints, i); break end
    end
  end
  local freed = constraint.result
  if not freed then return end
  freed.source = false
  freed.resistance = 0
  local idle = {}
  for _, step in ipairs(self:downstream(freed, idle)) do step:refresh() end
  for strength = required, weak, -1 do
    for _, candidate in ipairs(idle) do
      if candidate.strength == strength and not candidate.result then self:enforce(candidate) end
    end
  end
end

function Solver:drag(variable, observed, moves)
  local edit = Edit.new(strong, variable)
  self:add(edit)
  local plan = self:downstream(variable, {})
  local sum = 0
  for move = 0, moves - 1 do
    edit.wanted = move
    edit:execute()
    for i = 1, #plan do plan[i]:execute() end
    sum = sum + observed.value
  end
  self:remove(edit)
  return sum
end

local function gearTrain(length)
  local solver = Solver.new()
  local first = newVariable(0)
  solver:add(Stay.new(medium, first))
  local last = first
  for i = 0, length - 1 do
    local next = newVariable(0)
    if i % 3 == 0 then
      solver:add(Equal.new(last, next))
    else
      solver:add(Linear.new(last, next, i % 3 == 1 and 2 or 0.5, i))
    end
    last = next
  end
  return solver:drag(first, last, 20) + solver:drag(last, first, 20)
end

local function sumTree(solver, depth, leaves)
  local total = newVariable(#leaves)
  if depth == 0 then
    solver:add(Stay.new(#leaves % 5 == 4 and weak or medium, total))
    leaves[#leaves + 1] = total
  else
    solver:add(Sum.new(sumTree(solver, depth - 1, leaves), sumTree(solver, depth - 1, leaves), total))
  end
  return total
end

local function budget(depth)
  local solver = Solver.new()
  local leaves = {}
  local total = sumTree(solver, depth, leaves)
  local sum = solver:drag(total, leaves[5], 20)
  for _, leaf in ipairs(leaves) do sum = sum + solver:drag(leaf, total, 5) end
  return sum
end

local checksum = 0
for turn = 0, 750 - 1 do checksum = checksum + gearTrain(60 + turn % 40) + budget(5) end
print(string.format("%.1f", checksum))
