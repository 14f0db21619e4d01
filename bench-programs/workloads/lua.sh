# shellcheck shell=bash
"$PROGRAM" - <<'LUA'
local words = {}
for word in ("the quick brown fox jumps over the lazy dog"):gmatch("%a+") do words[#words + 1] = word:upper() end
table.sort(words, function(a, b) return a > b end)
print(table.concat(words, ","):gsub("(%u)(%u+)", function(a, b) return a .. b:lower() end), table.unpack(words))
print(string.format("%5.2f %q %s %x", math.pi, "a\n", nil, 255), ("x"):rep(2000, "-"):len(), utf8.char(228, 8364))
print(string.unpack("i4z", string.pack("i4z", 7, "seven")), tonumber("0x1p4"), 7 // 2, 2 ^ 0.5, 1 << 4, "1" + 2)

local Point = {}
Point.__index = Point
Point.__add = function(a, b) return setmetatable({ x = a.x + b.x }, Point) end
Point.__tostring = function(p) return "(" .. p.x .. ")" end
Point.__call = function(_, ...) return select("#", ...) end
Point.__close = function() print("closed") end
Point.__gc = function() end
do
  local p <close> = setmetatable({ x = 1 }, Point)
  print(p + p, p(1, 2, 3))
end

local counter = coroutine.wrap(function(n)
  for i = 1, n do pcall(coroutine.yield, i) end
  error({ code = 1 })
end)
print(counter(2), counter(), pcall(counter))
print(xpcall(function() return nil + 1 end, debug.traceback))
print(load("x = = 1"))

local function depth(n) return n == 0 and 0 or 1 + depth(n - 1) end
local pieces = { "local a, b = ...; goto done; ", "::done:: while a < b do a = a * 2 end return function() return a end" }
local chunk = load(function() return table.remove(pieces, 1) end)
print(depth(150), load(string.dump(chunk), "copy", "b")(1, 100)())

for _, mode in ipairs({ "incremental", "generational" }) do
  collectgarbage(mode)
  local weak = setmetatable({}, { __mode = "k" })
  for i = 1, 300 do weak[{}] = { tostring(i), [i + 0.5] = function() return i end } end
  collectgarbage()
end

local file = assert(io.open("data.lua", "w"))
file:write("return ", 42, "\n"):close()
for line in io.lines("data.lua") do print(line) end
package.path = "./?.lua"
print(require("data"), os.date("%Y", 0), os.getenv("HOME") ~= nil, os.remove("data.lua"))
debug.sethook(function() end, "crl")
for key, value in pairs(debug.getinfo(depth)) do next({ key, value }) end
debug.sethook()
warn("@on")
warn("done")
LUA
