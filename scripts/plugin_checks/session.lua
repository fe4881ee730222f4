-- For ardour7-lua. With a plugin's name and format it makes a session, and without them it opens that session.
-- Either way it prints where each parameter stands, and which have a lane that plays.
local folder, name, format = os.getenv("SESSION"), os.getenv("PLUGIN"), os.getenv("FORMAT")

-- Each control's place among all of the plugin's, by its label.
local function places(insert)
  local plugin, found = insert:to_insert():plugin(0), {}
  for n = 0, plugin:parameter_count() - 1 do
    local id, result = plugin:nth_parameter(n, false)
    if result[2] and plugin:parameter_is_input(id) then found[plugin:parameter_label(id)] = n end
  end
  return found
end

local function lane(insert, place)
  local id = insert:to_insert():plugin(0):nth_parameter(place, false)
  local parameter = Evoral.Parameter(ARDOUR.AutomationType.PluginAutomation, 0, id)
  local points, _, range = ARDOUR.LuaAPI.plugin_automation(insert, place)
  local function at(fraction) return range.lower + fraction * (range.upper - range.lower) end
  return insert:to_automatable():automation_control(parameter, false), points, at
end

local function make()
  local session = create_session(folder, "song", 48000)
  local order, mode = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal
  local track = session:new_audio_track(2, 2, nil, 1, "track", order, mode, true):front()
  local insert = ARDOUR.LuaAPI.new_plugin(session, name, ARDOUR.PluginType[format], "")
  assert(not insert:isnil(), "Ardour does not find the plugin")
  track:add_processor_by_index(ARDOUR.LuaAPI.new_luaproc(session, "Clicks"), 0, nil, true)
  track:add_processor_by_index(insert, 1, nil, true)

  local knob, _, knob_at = lane(insert, places(insert)["echo.mix"])
  knob:set_value(knob_at(0.375), PBD.GroupControlDisposition.NoGroup)
  local fader, points, fader_at = lane(insert, places(insert)["last.level"])
  local level = fader:get_value()
  for second, value in ipairs { level, level, level - fader_at(0.1) + fader_at(0) } do
    points:add(Temporal.timepos_t(48000 * second - 48000), value, false, false)
  end
  fader:set_automation_state(ARDOUR.AutoState.Play)

  local map = Temporal.TempoMap.write_copy()
  map:set_tempo(Temporal.Tempo(80, 80, 4), Temporal.timepos_t.from_ticks(4 * Temporal.ticks_per_beat))
  Temporal.TempoMap.update(map)
  ARDOUR.LuaAPI.usleep(300000)
  session:save_state("", false, false, false, false, false)
  return session
end

AudioEngine:set_backend("None (Dummy)", "", "")
local session = name and make() or load_session(folder, "song")
ARDOUR.LuaAPI.usleep(300000)
local insert = session:route_by_name("track"):nth_plugin(1)
for label, place in pairs(places(insert)) do
  local control = lane(insert, place)
  if not control:isnil() then
    print(string.format("parameter|%s|%f|%s", label, control:get_value(), control:automation_state() == ARDOUR.AutoState.Play))
  end
end
close_session()
