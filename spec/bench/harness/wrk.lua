-- Takes the request from the environment, and prints the totals as one line of JSON.
wrk.method = os.getenv("BENCH_METHOD")
wrk.body = os.getenv("BENCH_BODY")

-- wrk itself counts only statuses from 400 up. Looking at each response slows it down, so warm-ups alone do that.
local expected = tonumber(os.getenv("BENCH_STATUS") or "")
unexpected = 0
if expected then
  function response(status)
    if status ~= expected then unexpected = unexpected + 1 end
  end
end

local number_after = os.getenv("BENCH_NUMBER_AFTER")
if number_after then
  local before, after
  local count = 0
  function request()
    if not before then before, after = wrk.format():match("^(%S+ %S+)(.*)$") end
    count = count + 1
    return before .. number_after .. count .. after
  end
end

-- Each request has the next token of this file, in place of the one that the command line gives.
local tokens_file = os.getenv("BENCH_TOKENS")
if tokens_file then
  local before, after
  local tokens = {}
  local used = tonumber(os.getenv("BENCH_TOKENS_USED"))
  function init()
    for token in io.lines(tokens_file) do tokens[#tokens + 1] = token end
  end
  function request()
    if not before then before, after = wrk.format():match("^(.-Authorization: Bearer )%S+(.*)$") end
    local token = tokens[used % #tokens + 1]
    used = used + 1
    return before .. token .. after
  end
end

local worker
function setup(thread)
  worker = thread
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format(
    '{"requests":%d,"micros":%d,"p50":%d,"p99":%d,"refusals":%d,' ..
      '"errors":{"connect":%d,"read":%d,"write":%d,"timeout":%d,"status":%d}}\n',
    summary.requests, summary.duration, latency:percentile(50), latency:percentile(99), errors.status,
    errors.connect, errors.read, errors.write, errors.timeout, worker:get("unexpected")
  ))
end
