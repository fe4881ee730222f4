// A parameter's value as a position and as text. Nothing here depends on the host's locale.

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "plugin.h"

#define TAPER(name) __asm__(SYMBOL("rtfd.export.taper." #name))
extern double tapered_value(const Taper *, double position, double present, double initial) TAPER(value_at);
extern double tapered_position(const Taper *, double value) TAPER(position_of);

static double clamped(double value, double low, double high) { return value > high ? high : value > low ? value : low; }

int index_of(uint32_t id) {
    for (int i = 0; i < patch.parameter_count; i++) {
        if (patch.parameters[i].id == id) return i;
    }
    return -1;
}

double value_at(const Parameter *parameter, double position, double present) {
    if (parameter->role == QUANTITY) return tapered_value(&parameter->taper, position, present, parameter->initial);
    double last = parameter->steps - 1, step = floor(clamped(position * parameter->steps, 0, last));
    return step == last && present > last ? present : step;
}

double position_of(const Parameter *parameter, double value) {
    if (parameter->role == QUANTITY) return tapered_position(&parameter->taper, value);
    return parameter->steps > 1 ? clamped(value / (parameter->steps - 1), 0, 1) : 0;
}

double within_range(const Parameter *parameter, double value) {
    if (parameter->role != QUANTITY) return round(clamped(value, 0, parameter->label_count - 1));
    value = clamped(value, parameter->taper.low, parameter->taper.high);
    return parameter->taper.is_whole ? round(value) : value;
}

void format_value(const Parameter *parameter, double value, char *text, size_t size) {
    if (parameter->role != QUANTITY) {
        snprintf(text, size, "%s", parameter->labels[(int)value].text);
        return;
    }
    value = fmin(value, parameter->most);
    int decimals = 0;
    long long scale = 1;
    for (; decimals < 9 && fabs(value) * (double)scale < 1e4; decimals++) scale *= 10;
    long long digits = llround(clamped(fabs(value) * (double)scale, 0, 1e18));
    for (; decimals > 0 && digits % 10 == 0; decimals--) {
        digits /= 10;
        scale /= 10;
    }
    const char *sign = value < 0 && digits ? "-" : "";
    snprintf(text, size, decimals ? "%s%lld.%0*lld" : "%s%lld", sign, digits / scale, decimals, digits % scale);
}

static int lower(char letter) { return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter; }

static bool is_same(const char *one, const char *other) {
    while (*one && lower(*one) == lower(*other)) one++, other++;
    return !*one && !*other;
}

bool parse_value(const Parameter *parameter, const char *text, double *value) {
    text += strspn(text, " ");
    for (int i = 0; i < parameter->label_count; i++) {
        if (is_same(text, parameter->labels[i].text)) {
            *value = i;
            return true;
        }
    }
    double number = 0, scale = 0, sign = *text == '-' ? -1 : 1;
    bool has_digit = false;
    for (text += *text == '-' || *text == '+';; text++) {
        if (*text >= '0' && *text <= '9') {
            number = 10 * number + (*text - '0');
            scale *= 10;
            has_digit = true;
        } else if ((*text == '.' || *text == ',') && scale == 0) {
            scale = 1;
        } else {
            break;
        }
    }
    text += strspn(text, " ");
    if (lower(*text) == 'k' || (is_same(parameter->unit, "ms") && is_same(text, "s"))) number *= 1000;
    if (is_same(parameter->unit, "s") && is_same(text, "ms")) number /= 1000;
    *value = within_range(parameter, sign * number / (scale ? scale : 1));
    return has_digit && parameter->role == QUANTITY;
}
