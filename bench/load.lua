-- Has wrk send the raw requests of a file in turn, and print its results as one line of JSON.
-- After the file come texts that each reply must have, as `+text`, or must not, as `-text`.
-- luacheck: globals setup init request response done refused
local requests, turn, threads, texts = {}, 0, {}, {}
-- Global, so that `done` can read it from each thread.
refused = 0

function setup(thread)
  threads[#threads + 1] = thread
end

-- `string.find` starts over at each quotation mark, which takes time from the server that shares the cores.
local ffi = require("ffi")
ffi.cdef("void *memmem(const char *, size_t, const char *, size_t);")

local function is_right(body)
  for _, it in ipairs(texts) do
    if (ffi.C.memmem(body, #body, it.text, #it.text) ~= nil) ~= it.wanted then
      return false
    end
  end
  return body ~= ""
end

local function read_reply(status, _, body)
  if status ~= 200 or not is_right(body) then
    refused = refused + 1
  end
end

function init(arguments)
  local file = assert(io.open(arguments[1], "rb"))
  for request in file:read("*a"):gmatch("([^%z]+)%z") do
    requests[#requests + 1] = request
  end
  file:close()
  for index = 2, #arguments do
    texts[index - 1] = { text = arguments[index]:sub(2), wanted = arguments[index]:sub(1, 1) == "+" }
  end
  -- wrk hands replies to Lua, which takes time, only if `response` is defined.
  if #texts > 0 then
    response = read_reply
  end
end

function request()
  turn = turn % #requests + 1
  return requests[turn]
end

function done(summary, latency)
  local errors, in_bodies = summary.errors, 0
  for _, thread in ipairs(threads) do
    in_bodies = in_bodies + thread:get("refused")
  end
  print(string.format(
    '{"requests": %d, "micros": %d, "p50": %d, "p99": %d, "errors": %d}',
    summary.requests, summary.duration, latency:percentile(50), latency:percentile(99),
    errors.connect + errors.read + errors.write + errors.timeout + math.max(errors.status, in_bodies)))
end
