// VST 3: the factory, and an instance's life, buses and state.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vst3_instance.h"

static bool is_uid(const Uid one, const Uid other) { return !memcmp(one, other, sizeof(Uid)); }

void widen(uint16_t *wide, size_t length, const char *text) {
    const uint16_t *last = wide + length - 1;
    for (const unsigned char *byte = (const void *)text; *byte && wide + 1 < last;) {
        int more = (*byte >= 0xC0) + (*byte >= 0xE0) + (*byte >= 0xF0);
        uint32_t point = *byte++ & (more ? 0x3F >> more : 0x7F);
        for (; more && *byte; more--) point = point << 6 | (*byte++ & 0x3F);
        if (point > 0xFFFF) *wide++ = (uint16_t)(0xD7C0 + (point >> 10));
        *wide++ = (uint16_t)(point > 0xFFFF ? 0xDC00 | (point & 0x3FF) : point);
    }
    *wide = 0;
}

void tell_host(Instance *self, int32_t what) {
    if (self->handler) (*self->handler)->restart(self->handler, what);
}

Result instance_query(Instance *self, const Uid id, void **object) {
    const struct {
        Uid id;
        void *object;
    } interfaces[] = {
        {UNKNOWN_UID, &self->component},     {PLUGIN_BASE_UID, &self->component},
        {COMPONENT_UID, &self->component},   {PROCESSOR_UID, &self->processor},
        {CONTROLLER_UID, &self->controller}, {MIDI_MAPPING_UID, &self->midi_mapping},
        {UNIT_INFO_UID, &self->groups},      {REQUIREMENTS_UID, &self->requirements},
    };
    for (size_t i = 0; i < sizeof interfaces / sizeof *interfaces; i++) {
        if (is_uid(id, interfaces[i].id)) {
            *object = interfaces[i].object;
            ++self->references;
            return OK;
        }
    }
    *object = NULL;
    return NO_INTERFACE;
}

uint32_t instance_release(Instance *self) {
    uint32_t left = --self->references;
    if (left) return left;
    plugin_destroy(&self->plugin);
    free(self->lanes);
    free(self);
    return 0;
}

// IComponent

DEFINE_UNKNOWN(component)

Result instance_initialize(void *it UNUSED, void *host UNUSED) { return OK; }
static Result terminate(void *it) { return CONTROLLER.set_handler(&INSTANCE(it, component)->controller, NULL); }
static Result controller_class(void *it UNUSED, Uid id UNUSED) { return UNIMPLEMENTED; }
static Result set_mode(void *it UNUSED, int32_t mode UNUSED) { return UNIMPLEMENTED; }
static Result routing(void *it UNUSED, void *from UNUSED, void *to UNUSED) { return UNIMPLEMENTED; }

static int32_t bus_count(void *it UNUSED, int32_t medium, int32_t direction) {
    return (medium == AUDIO && direction == OUTPUT) || ((medium == AUDIO || medium == EVENT) && direction == INPUT);
}

static Result bus_info(void *it, int32_t medium, int32_t direction, int32_t index, BusInfo *info) {
    if (index != 0 || !bus_count(it, medium, direction)) return INVALID;
    const Plugin *plugin = &INSTANCE(it, component)->plugin;
    int32_t channels = medium == EVENT ? 16 : direction == INPUT ? plugin->inputs : plugin->outputs;
    *info = (BusInfo){.medium = medium, .direction = direction, .channels = channels, .is_active = 1};
    widen(info->name, 128, medium == EVENT ? "MIDI" : direction == INPUT ? "Input" : "Output");
    return OK;
}

static Result activate_bus(void *it, int32_t medium, int32_t direction, int32_t index, uint8_t is_on) {
    if (index != 0 || !bus_count(it, medium, direction)) return INVALID;
    if (medium == AUDIO && direction == INPUT) INSTANCE(it, component)->has_input = is_on;
    return OK;
}

// A host asks for the latency, and must hear of a refusal, before it activates. So the memory is unpacked early.
static Result prepare(Instance *self) {
    self->is_fresh = plugin_activate(&self->plugin, self->rate);
    return self->is_fresh ? OK : NO;
}

static Result set_active(void *it, uint8_t is_on) {
    Instance *self = INSTANCE(it, component);
    self->is_active = is_on;
    if (is_on) return self->is_fresh ? OK : prepare(self);
    self->is_fresh = false;
    plugin_deactivate(&self->plugin);
    return OK;
}

static bool read_all(Stream *stream, uint8_t *bytes, size_t size) {
    for (int32_t done; size; bytes += done, size -= (size_t)done) {
        done = 0;
        (*stream)->read(stream, bytes, (int32_t)size, &done);
        if (done <= 0 || (size_t)done > size) return false;
    }
    return true;
}

static Result set_state(void *it, Stream *stream) {
    Instance *self = INSTANCE(it, component);
    uint8_t header[STATE_HEADER];
    size_t size = stream && read_all(stream, header, sizeof header) ? stated_size(header) : 0;
    uint8_t *bytes = size ? malloc(size) : NULL;
    if (!bytes) return NO;
    memcpy(bytes, header, sizeof header);
    bool is_loaded = read_all(stream, bytes + STATE_HEADER, size - STATE_HEADER);
    is_loaded = is_loaded && load_state(self->plugin.values, bytes, size);
    free(bytes);
    if (!is_loaded) return NO;
    self->plugin.is_stale = true;
    tell_host(self, VALUES_CHANGED);
    return OK;
}

static Result get_state(void *it, Stream *stream) {
    int32_t size = (int32_t)state_size(), done = 0;
    uint8_t *bytes = stream ? malloc(state_size()) : NULL;
    if (!bytes) return NO;
    save_state(INSTANCE(it, component)->plugin.values, bytes);
    Result result = (*stream)->write(stream, bytes, size, &done);
    free(bytes);
    return result == OK && done == size ? OK : NO;
}

static const Component COMPONENT = {
    UNKNOWN(component), instance_initialize, terminate, controller_class, set_mode, bus_count, bus_info, routing,
    activate_bus,       set_active,          set_state, get_state,
};

// IAudioProcessor

DEFINE_UNKNOWN(processor)

static Result set_speakers(void *it, uint64_t *inputs, int32_t input_count, uint64_t *outputs, int32_t output_count) {
    Instance *self = INSTANCE(it, processor);
    if (input_count > 1 || output_count != 1 || self->is_active) return NO;
    uint64_t speakers[2] = {input_count == 1 ? *inputs : 0, *outputs};
    int ins = __builtin_popcountll(speakers[INPUT]), outs = __builtin_popcountll(speakers[OUTPUT]);
    if (!image_for(self->rate, ins ? ins : outs, outs)) return NO;
    self->plugin.inputs = ins ? ins : outs;
    self->plugin.outputs = outs;
    self->speakers[INPUT] = speakers[ins ? INPUT : OUTPUT];
    self->speakers[OUTPUT] = speakers[OUTPUT];
    prepare(self);
    return ins || !input_count ? OK : NO;
}

static Result get_speakers(void *it, int32_t direction, int32_t index, uint64_t *speakers) {
    if (index != 0 || (direction != INPUT && direction != OUTPUT)) return INVALID;
    *speakers = INSTANCE(it, processor)->speakers[direction];
    return OK;
}

static Result takes_samples(void *it UNUSED, int32_t type) { return type == FLOAT_32 ? OK : NO; }
static uint32_t latency(void *it) { return (uint32_t)INSTANCE(it, processor)->plugin.latency; }

static uint32_t tail(void *it) {
    return patch.tail < 0 ? UINT32_MAX : (uint32_t)(patch.tail * INSTANCE(it, processor)->rate);
}

static Result set_up(void *it, Setup *setup) {
    Instance *self = INSTANCE(it, processor);
    if (setup->sample_type != FLOAT_32 || !(setup->rate > 0 && setup->rate < 1e7)) return NO;
    if (self->plugin.memory && setup->rate == self->rate) return OK;
    self->rate = setup->rate;
    return prepare(self);
}

// The note-offs of a host that has stopped calling would be lost.
static Result set_processing(void *it, uint8_t is_on) {
    if (!is_on) INSTANCE(it, processor)->is_letting_go = true;
    return OK;
}

static const Processor PROCESSOR = {
    UNKNOWN(processor), set_speakers,     get_speakers, takes_samples, latency, set_up,
    set_processing,     instance_process, tail,
};

// IProcessContextRequirements

DEFINE_UNKNOWN(requirements)

static uint32_t needs(void *it UNUSED) { return NEEDS_BEAT | NEEDS_TEMPO | NEEDS_TRANSPORT; }

static const Requirements REQUIREMENTS = {UNKNOWN(requirements), needs};

// IPluginFactory3

static uint64_t usual_speakers(int count) { return count == 1 ? MONO_SPEAKER : UINT64_MAX >> (64 - count); }

static Result create(void *it UNUSED, const Uid class_id, const Uid interface_id, void **object) {
    *object = NULL;
    if (!is_uid(class_id, (Uid)UID(patch.id[0], patch.id[1], patch.id[2], patch.id[3]))) return NO_INTERFACE;
    Instance *self = calloc(1, sizeof *self);
    if (!self) return NO;
    *self = (Instance){&COMPONENT,    &PROCESSOR, &CONTROLLER,     &MIDI_MAPPING,
                       &REQUIREMENTS, &GROUPS,    .references = 1, .has_input = true};
    self->lanes = calloc(MIDI_PARAMETERS + (size_t)patch.parameter_count, sizeof *self->lanes);
    Result result = plugin_create(&self->plugin) && self->lanes ? instance_query(self, interface_id, object) : NO;
    self->speakers[INPUT] = usual_speakers(self->plugin.inputs);
    self->speakers[OUTPUT] = usual_speakers(self->plugin.outputs);
    instance_release(self);
    return result;
}

static Result factory_query(void *it, const Uid id, void **object) {
    static const Uid ids[] = {UNKNOWN_UID, FACTORY_UID, FACTORY_2_UID, FACTORY_3_UID};
    for (size_t i = 0; i < sizeof ids / sizeof *ids; i++) {
        if (is_uid(id, ids[i])) {
            *object = it;
            return OK;
        }
    }
    *object = NULL;
    return NO_INTERFACE;
}

static uint32_t never_freed(void *it UNUSED) { return 1; }
static int32_t class_count(void *it UNUSED) { return 1; }
static Result factory_info(void *it UNUSED, FactoryInfo *info) {
    *info = (FactoryInfo){"rtfd", "", "", IS_UNICODE};
    return OK;
}

static Result class_info_2(void *it UNUSED, int32_t index, ClassInfo2 *info) {
    if (index != 0) return INVALID;
    *info = (ClassInfo2){
        {UID(patch.id[0], patch.id[1], patch.id[2], patch.id[3]), INT32_MAX, "Audio Module Class", ""},
        .vendor = "rtfd",
        .sdk_version = "VST 3.7.0",
    };
    snprintf(info->first.name, sizeof info->first.name, "%s", patch.name);
    snprintf(info->subcategories, sizeof info->subcategories, "%s", patch.is_instrument ? "Instrument|Synth" : "Fx");
    snprintf(info->version, sizeof info->version, "%s", patch.version);
    return OK;
}

static Result class_info(void *it, int32_t index, ClassInfo *info) {
    ClassInfo2 all;
    if (class_info_2(it, index, &all) != OK) return INVALID;
    *info = all.first;
    return OK;
}

static Result wide_class_info(void *it, int32_t index, WideClassInfo *info) {
    ClassInfo2 all;
    if (class_info_2(it, index, &all) != OK) return INVALID;
    *info = (WideClassInfo){.most_instances = all.first.most_instances};
    memcpy(info->id, all.first.id, sizeof info->id);
    memcpy(info->category, all.first.category, sizeof info->category);
    memcpy(info->subcategories, all.subcategories, sizeof info->subcategories);
    widen(info->name, 64, all.first.name);
    widen(info->vendor, 64, all.vendor);
    widen(info->version, 64, all.version);
    widen(info->sdk_version, 64, all.sdk_version);
    return OK;
}

EXPORTED void *GetPluginFactory(void) {
    static const Factory functions = {
        {factory_query, never_freed, never_freed},
        factory_info,
        class_count,
        class_info,
        create,
        class_info_2,
        wide_class_info,
        instance_initialize,
    };
    static const Factory *factory = &functions;
    return processor_suits() ? (void *)&factory : NULL;
}

#if defined(_WIN32)
EXPORTED bool InitDll(void) { return true; }
EXPORTED bool ExitDll(void) { return true; }
#elif defined(__APPLE__)
EXPORTED bool bundleEntry(void *bundle UNUSED) { return true; }
EXPORTED bool bundleExit(void) { return true; }
#else
EXPORTED bool ModuleEntry(void *library UNUSED) { return true; }
EXPORTED bool ModuleExit(void) { return true; }
#endif
