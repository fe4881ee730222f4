// VST 3: what a host needs to draw the controls, and to send MIDI.

#include <stdio.h>

#include "vst3_instance.h"

enum { PROGRAM_LIST = 1, NONE = -1 };

// IEditController

DEFINE_UNKNOWN(controller)

static Result set_handler(void *it, Handler *handler) {
    Instance *self = INSTANCE(it, controller);
    if (handler) (*handler)->unknown.retain(handler);
    if (self->handler) (*self->handler)->unknown.release(self->handler);
    self->handler = handler;
    return OK;
}

static Result terminate(void *it) { return set_handler(it, NULL); }
static Result no_state(void *it UNUSED, Stream *stream UNUSED) { return OK; }  // The component has it all.
static int32_t count(void *it UNUSED) { return patch.vst3.count + (patch.preset >= 0) + MIDI_PARAMETERS; }
static void *create_view(void *it UNUSED, const char *name UNUSED) { return NULL; }
static bool is_stand_in(uint32_t id) { return id < (uint32_t)(MIDI_PARAMETERS + patch.vst3.count); }
static double midi_at_rest(uint32_t id) { return id % CONTROLS == BEND_CONTROL ? 8192.0 / 16383 : 0; }

// For MIDI, or in the place of one that has gone. Ardour counts only the places that can be automated.
static Result stand_in(ParameterInfo *info, uint32_t id) {
    char title[32];
    if (id < MIDI_PARAMETERS) snprintf(title, sizeof title, "MIDI CC %u|%u", id / CONTROLS + 1, id % CONTROLS);
    else snprintf(title, sizeof title, "Unused %u", id - MIDI_PARAMETERS);
    *info = (ParameterInfo){
        .id = id, .initial = midi_at_rest(id), .flags = id < MIDI_PARAMETERS ? IS_HIDDEN : CAN_AUTOMATE
    };
    widen(info->title, 128, title);
    return OK;
}

// First come those of `patch.vst3`, then the preset, and then MIDI's.
static Result info(void *it, int32_t place, ParameterInfo *info) {
    int32_t first_midi = count(it) - MIDI_PARAMETERS;
    if (place < 0 || place >= count(it)) return INVALID;
    if (place >= first_midi) return stand_in(info, (uint32_t)(place - first_midi));
    int index = place < patch.vst3.count ? patch.vst3.parameters[place] : patch.preset;
    if (index < 0) return stand_in(info, (uint32_t)(MIDI_PARAMETERS + place));
    const Parameter *parameter = &patch.parameters[index];
    const Taper *taper = &parameter->taper;
    *info = (ParameterInfo){.id = parameter->id, .group = parameter->group, .flags = CAN_AUTOMATE};
    info->initial = position_of(parameter, parameter->initial);
    if (parameter->role != QUANTITY) info->last_step = parameter->steps - 1;
    else if (taper->is_whole && !taper->curve && taper->low == taper->knob_low && taper->high == taper->knob_high)
        info->last_step = (int32_t)(taper->high - taper->low);
    if (parameter->steps > 2 || parameter->role == PRESET) info->flags |= IS_LIST;
    info->flags |= index == patch.preset ? IS_PROGRAM : index == patch.bypass ? IS_BYPASS : 0;
    widen(info->title, 128, parameter->title);
    widen(info->short_title, 128, parameter->title);
    widen(info->unit, 128, parameter->unit);
    return OK;
}

static double to_value(void *it, uint32_t id, double position) {
    int index = index_of(id);
    if (index < 0) return position;
    return value_at(&patch.parameters[index], position, INSTANCE(it, controller)->plugin.values[index]);
}

static double to_position(void *it UNUSED, uint32_t id, double value) {
    int index = index_of(id);
    return index < 0 ? value : position_of(&patch.parameters[index], value);
}

static Result to_text(void *it, uint32_t id, double position, Text wide) {
    char text[512];
    int index = index_of(id);
    if (index >= 0) format_value(&patch.parameters[index], to_value(it, id, position), text, sizeof text);
    else if (is_stand_in(id)) snprintf(text, sizeof text, "%d", midi_number(position, 127));
    else return INVALID;
    widen(wide, 128, text);
    return OK;
}

static Result from_text(void *it, uint32_t id, const uint16_t *wide, double *position) {
    char text[128] = "";
    double value;
    for (size_t i = 0; i + 1 < sizeof text && wide[i]; i++) text[i] = wide[i] < 128 ? (char)wide[i] : '?';
    int index = index_of(id);
    if (index < 0 || !parse_value(&patch.parameters[index], text, &value)) return NO;
    *position = to_position(it, id, value);
    return OK;
}

static double get(void *it, uint32_t id) {
    int index = index_of(id);
    return index < 0 ? midi_at_rest(id) : to_position(it, id, INSTANCE(it, controller)->plugin.values[index]);
}

// The sound takes it with the next block's changes, but a host may save before there is one.
static Result set(void *it, uint32_t id, double position) {
    Instance *self = INSTANCE(it, controller);
    int index = index_of(id);
    if (index < 0) return is_stand_in(id) ? OK : INVALID;
    double value = to_value(it, id, position);
    if (patch.parameters[index].role == ACTION || value == self->plugin.values[index]) return OK;
    plugin_choose(&self->plugin, index, value);
    if (index == patch.preset) tell_host(self, VALUES_CHANGED);
    return OK;
}

const Controller CONTROLLER = {
    UNKNOWN(controller),
    instance_initialize,
    terminate,
    no_state,
    no_state,
    no_state,
    count,
    info,
    to_text,
    from_text,
    to_value,
    to_position,
    get,
    set,
    set_handler,
    create_view,
};

// IMidiMapping

DEFINE_UNKNOWN(midi_mapping)

static Result assignment(void *it UNUSED, int32_t bus, int16_t channel, int16_t control, uint32_t *id) {
    if (bus != 0 || channel < 0 || channel >= 16 || control < 0 || control >= CONTROLS) return NO;
    *id = (uint32_t)(channel * CONTROLS + control);
    return OK;
}

const MidiMapping MIDI_MAPPING = {UNKNOWN(midi_mapping), assignment};

// IUnitInfo: a group for each node, and the snapshots as programs

DEFINE_UNKNOWN(groups)

static int32_t group_count(void *it UNUSED) { return patch.group_count; }
static int32_t list_count(void *it UNUSED) { return patch.preset >= 0; }
static int32_t selected(void *it UNUSED) { return 0; }
static Result select_group(void *it, int32_t id) { return id >= 0 && id < group_count(it) ? OK : INVALID; }

static Result group_info(void *it, int32_t index, GroupInfo *info) {
    if (select_group(it, index) != OK) return INVALID;
    *info = (GroupInfo){index, index ? 0 : NONE, {0}, !index && list_count(it) ? PROGRAM_LIST : NONE};
    widen(info->name, 128, patch.groups[index]);
    return OK;
}

static Result list_info(void *it, int32_t index, ProgramListInfo *info) {
    if (index != 0 || !list_count(it)) return INVALID;
    *info = (ProgramListInfo){PROGRAM_LIST, {0}, patch.parameters[patch.preset].steps};
    widen(info->name, 128, "Snapshots");
    return OK;
}

static Result program_name(void *it, int32_t list, int32_t index, Text name) {
    if (list != PROGRAM_LIST || !list_count(it) || index < 0 || index >= patch.parameters[patch.preset].steps)
        return INVALID;
    widen(name, 128, patch.parameters[patch.preset].labels[index].text);
    return OK;
}

static Result program_info(
    void *it UNUSED, int32_t list UNUSED, int32_t index UNUSED, const char *attribute UNUSED, Text text UNUSED
) {
    return NO;
}

static Result has_key_names(void *it UNUSED, int32_t list UNUSED, int32_t index UNUSED) { return NO; }

static Result key_name(void *it, int32_t list, int32_t index, int16_t key UNUSED, Text name UNUSED) {
    return has_key_names(it, list, index);
}

static Result of_bus(
    void *it UNUSED, int32_t medium, int32_t direction, int32_t bus, int32_t channel UNUSED, int32_t *id
) {
    *id = 0;
    return medium == EVENT && direction == INPUT && bus == 0 ? OK : NO;
}

static Result set_program_data(void *it UNUSED, int32_t list UNUSED, int32_t index UNUSED, Stream *stream UNUSED) {
    return UNIMPLEMENTED;
}

const Groups GROUPS = {
    UNKNOWN(groups), group_count, group_info, list_count,   list_info, program_name,     program_info,
    has_key_names,   key_name,    selected,   select_group, of_bus,    set_program_data,
};
