// VST 3: one block. Automation, controllers and notes are merged by their frames.

#include <math.h>

#include "vst3_instance.h"

enum { RAMP_FRAMES = 32 };  // between the values along a ramp. The patch's own smoothing joins them.

static void send(Plugin *plugin, int status, int first, int second, size_t length) {
    plugin_midi(plugin, (uint8_t[]){(uint8_t)status, (uint8_t)first, (uint8_t)second}, length);
}

static void take_event(Plugin *plugin, const Event *event) {
    int channel = event->on.channel & 15, key = event->on.key;
    if (event->type == DATA_EVENT && event->data.bytes) plugin_midi(plugin, event->data.bytes, event->data.size);
    if (key < 0 || key > 127) return;
    if (event->type == NOTE_ON_EVENT) {
        int velocity = midi_number(event->on.velocity, 127);
        send(plugin, 0x90 | channel, key, velocity ? velocity : event->on.velocity > 0, 3);
    } else if (event->type == NOTE_OFF_EVENT || event->type == KEY_PRESSURE_EVENT) {
        send(
            plugin, (event->type == NOTE_OFF_EVENT ? 0x80 : 0xA0) | channel, key, midi_number(event->off.value, 127), 3
        );
    }
}

static void take_position(Plugin *plugin, const Lane *lane, double position) {
    int index = lane->parameter, channel = (int)(lane->id / CONTROLS), control = (int)(lane->id % CONTROLS);
    int number = midi_number(position, control == BEND_CONTROL ? 16383 : 127);
    if (index >= 0) plugin_turn(plugin, index, value_at(&patch.parameters[index], position, plugin->values[index]));
    else if (control == BEND_CONTROL) send(plugin, 0xE0 | channel, number & 127, number >> 7, 3);
    else if (control < 128) send(plugin, 0xB0 | channel, control, number, 3);
    else send(plugin, (control == PRESSURE_CONTROL ? 0xD0 : 0xC0) | channel, number, 0, 2);
}

static void next_point(Lane *lane) {
    lane->from_frame = lane->to_frame;
    lane->from = lane->to;
    bool has_one = lane->next < lane->count;
    has_one = has_one && (*lane->queue)->point(lane->queue, lane->next++, &lane->to_frame, &lane->to) == OK;
    if (!has_one) lane->queue = NULL;
}

static int open_lanes(Instance *self, Changes *changes) {
    int count = 0, given = changes ? (*changes)->count(changes) : 0;
    for (int32_t i = 0; i < given && count < MIDI_PARAMETERS + patch.parameter_count; i++) {
        Queue *queue = (*changes)->queue(changes, i);
        if (!queue) continue;
        Lane *lane = &self->lanes[count];
        *lane = (Lane){queue, (*queue)->id(queue), .count = (*queue)->count(queue), .to_frame = -1};
        lane->parameter = lane->id < MIDI_PARAMETERS ? -1 : index_of(lane->id);
        if (lane->parameter < 0 && lane->id >= MIDI_PARAMETERS) continue;
        next_point(lane);
        if (lane->parameter >= 0 && lane->to_frame > 0) {  // A ramp starts from the value of the frame before.
            lane->from =
                position_of(&patch.parameters[lane->parameter], plugin_sounding(&self->plugin, lane->parameter));
        }
        count++;
    }
    return count;
}

// Returns the frame at which it has more to do.
static int32_t follow_lane(Plugin *plugin, Lane *lane, int32_t frame) {
    for (; lane->queue && lane->to_frame <= frame; next_point(lane)) take_position(plugin, lane, lane->to);
    if (!lane->queue) return INT32_MAX;
    bool is_ramp = lane->parameter >= 0 && patch.parameters[lane->parameter].role == QUANTITY;
    if (!is_ramp || fabs(lane->to - lane->from) < 1e-7) return lane->to_frame;
    double share = ((double)frame - lane->from_frame) / ((double)lane->to_frame - lane->from_frame);
    if (frame % RAMP_FRAMES == 0) take_position(plugin, lane, lane->from + (lane->to - lane->from) * share);
    int32_t next = frame - frame % RAMP_FRAMES + RAMP_FRAMES;
    return next < lane->to_frame ? next : lane->to_frame;
}

static void find_channels(Channels *channels, const Bus *bus, int most) {
    channels->count = bus && bus->samples ? (bus->channels < most ? bus->channels : most) : 0;
    for (int i = 0; i < channels->count; i++) channels->samples[i] = bus->samples[i];
}

static void report(Changes *changes, Plugin *plugin, int index, int32_t frame) {
    int32_t place;
    Queue *queue = changes ? (*changes)->add(changes, &patch.parameters[index].id, &place) : NULL;
    if (queue) (*queue)->add(queue, frame, position_of(&patch.parameters[index], plugin->values[index]), &place);
}

Result instance_process(void *it, Block *block) {
    Instance *self = INSTANCE(it, processor);
    Plugin *plugin = &self->plugin;
    if (block->sample_type != FLOAT_32 && block->frames > 0) return NO;
    Channels inputs, outputs;
    find_channels(&inputs, self->has_input && block->input_count > 0 ? block->inputs : NULL, plugin->inputs);
    find_channels(&outputs, block->output_count > 0 ? block->outputs : NULL, plugin->outputs);
    if (outputs.count) block->outputs->silent = 0;

    if (self->is_letting_go && !self->is_fresh) send(plugin, 0xFF, 0, 0, 1);
    if (self->is_letting_go) self->is_letting_go = false;
    self->is_fresh = false;
    plugin_catch_up(plugin);
    const Context *context = block->context;
    if (context || block->frames > 0) {  // A block that only brings values says nothing of the time.
        uint32_t state = context ? context->state : 0;
        bool has_beat = state & IS_PLAYING && state & HAS_BEAT;
        plugin_transport(plugin, state & HAS_TEMPO ? context->tempo : 0, has_beat ? context->beat : NAN);
    }

    Events *events = block->events;
    int32_t lanes = open_lanes(self, block->changes), event_count = events ? (*events)->count(events) : 0, taken = 0;
    for (int32_t frame = 0, next;; frame = next) {
        int32_t due = frame < block->frames ? frame : INT32_MAX;  // At the end, nothing may be left.
        next = block->frames;
        for (int i = 0; i < lanes; i++) {
            int32_t its = follow_lane(plugin, &self->lanes[i], due);
            if (its < next) next = its;
        }
        for (Event event; taken < event_count; taken++) {
            if ((*events)->event(events, taken, &event) != OK) continue;
            if (event.frame > due) {
                if (event.frame < next) next = event.frame;
                break;
            }
            take_event(plugin, &event);
        }
        if (frame >= block->frames) break;
        plugin_process(plugin, &inputs, &outputs, frame, next - frame);
    }
    for (int index; (index = plugin_next_change(plugin)) >= 0;) {
        report(block->changes_out, plugin, index, block->frames > 0 ? block->frames - 1 : 0);
    }
    return OK;
}
