-- Sends the requests of a file in turn. Each line is a path, and after a tab perhaps a JSON body.
local all, at = {}, 0

function init(arguments)
  for line in io.lines(arguments[1]) do
    local path, body = line:match("^(.-)\t(.*)$")
    all[#all + 1] = body == "" and wrk.format("GET", path)
      or wrk.format("POST", path, { ["Content-Type"] = "application/json" }, body)
  end
end

function request()
  at = at % #all + 1
  return all[at]
end

function done(summary)
  local errors = summary.errors
  local broken = errors.connect + errors.read + errors.write
  io.write(string.format("[%d,%d,%d,%d]", summary.requests, summary.duration, errors.status, broken))
end
