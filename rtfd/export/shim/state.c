// What a project stores. Every later release must read it, so docs/plugins.md has the format.

#include <math.h>
#include <string.h>

#include "plugin.h"

enum { VERSION = 1 };

typedef struct {
    char mark[4];
    uint32_t version, count, checksum;
} Header;

typedef struct {
    uint32_t id, label;
    double number;
} Record;

_Static_assert(sizeof(Header) == STATE_HEADER && sizeof(Record) == STATE_RECORD, "The format has no padding.");

static uint32_t crc32_of(const uint8_t *bytes, size_t size) {
    uint32_t sum = ~0u;
    for (size_t i = 0; i < size; i++) {
        sum ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) sum = sum >> 1 ^ (sum & 1 ? 0xEDB88320u : 0);
    }
    return ~sum;
}

size_t state_size(void) { return STATE_HEADER + (size_t)patch.parameter_count * STATE_RECORD; }

// 0 if it is no header of ours.
size_t stated_size(const uint8_t *bytes) {
    Header header;
    memcpy(&header, bytes, sizeof header);
    bool is_ours = !memcmp(header.mark, "rtfd", 4) && header.version == VERSION;
    return is_ours && header.count < LARGEST_STATE / STATE_RECORD ? STATE_HEADER + header.count * STATE_RECORD : 0;
}

void save_state(const Value *values, uint8_t *bytes) {
    for (int i = 0; i < patch.parameter_count; i++) {
        const Parameter *parameter = &patch.parameters[i];
        double value = parameter->role == ACTION ? 0 : values[i];
        Record record = {parameter->id, 0, value * parameter->size};
        if (parameter->role != QUANTITY) record = (Record){parameter->id, parameter->labels[(int)value].key, 0};
        memcpy(bytes + STATE_HEADER + i * STATE_RECORD, &record, sizeof record);
    }
    Header header = {{'r', 't', 'f', 'd'}, VERSION, (uint32_t)patch.parameter_count, 0};
    header.checksum = crc32_of(bytes + STATE_HEADER, state_size() - STATE_HEADER);
    memcpy(bytes, &header, sizeof header);
}

static double value_in(const Parameter *parameter, Record record) {
    for (int i = 0; parameter->role != ACTION && i < parameter->label_count; i++) {
        if (parameter->labels[i].key == record.label) return i;
    }
    bool is_number = parameter->role == QUANTITY && record.label == 0 && isfinite(record.number);
    if (!is_number || record.number == parameter->initial * parameter->size) return parameter->initial;
    return within_range(parameter, record.number / parameter->size);
}

static bool find_record(const uint8_t *bytes, size_t size, int index, Record *record) {
    size_t count = (size - STATE_HEADER) / STATE_RECORD;
    for (size_t tried = 0; tried < count; tried++) {  // from where it would be if the patch is the same
        memcpy(record, bytes + STATE_HEADER + (index + tried) % count * STATE_RECORD, sizeof *record);
        if (record->id == patch.parameters[index].id) return true;
    }
    return false;
}

// What is damaged changes nothing. A parameter that the state lacks goes to the patch's value.
bool load_state(Value *values, const uint8_t *bytes, size_t size) {
    if (size < STATE_HEADER || stated_size(bytes) != size) return false;
    Header header;
    memcpy(&header, bytes, sizeof header);
    if (header.checksum != crc32_of(bytes + STATE_HEADER, size - STATE_HEADER)) return false;
    for (int i = 0; i < patch.parameter_count; i++) {
        const Parameter *parameter = &patch.parameters[i];
        Record record;
        if (find_record(bytes, size, i, &record)) values[i] = value_in(parameter, record);
        else if (parameter->role == STEPPED && parameter->partner >= 0 && find_record(bytes, size, i - 1, &record))
            values[i] = 0;  // A note value that is new to the patch must not hide the time that was saved.
        else values[i] = parameter->initial;
    }
    return true;
}
