-- Has wrk send the raw requests of a file in turn, and print its results as one line of JSON.
-- luacheck: globals setup init request response done refused
local requests, turn, threads = {}, 0, {}
-- Global, so that `done` can read it from each thread.
refused = 0

function setup(thread)
  threads[#threads + 1] = thread
end

-- GraphQL's `errors` and a batch item's `error` come with status 200.
local function read_reply(status, _, body)
  if status ~= 200 or body == "" or body:find('"error', 1, true) then
    refused = refused + 1
  end
end

function init(arguments)
  local file = assert(io.open(arguments[1], "rb"))
  for request in file:read("*a"):gmatch("([^%z]+)%z") do
    requests[#requests + 1] = request
  end
  file:close()
  -- wrk hands replies to Lua, which takes time, only if `response` is defined.
  if arguments[2] == "read" then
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
