ardour { ["type"] = "dsp", name = "Clicks", author = "rtfd", description = "A click every two seconds" }

function dsp_ioconfig() return { { audio_in = 2, audio_out = 2 } } end

function dsp_run(_, outputs, frames)
  local start = Session:transport_sample()
  for _, output in ipairs(outputs) do
    local samples = output:array()
    for n = 1, frames do
      samples[n] = (start + n) % 96000 == 24000 and 0.25 or 0
    end
  end
end
