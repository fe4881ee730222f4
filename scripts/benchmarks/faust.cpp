// Runs the Faust program in program.h, in blocks of 128. A stereo one hears the input twice, and its left side is kept.
#include <faust/dsp/dsp.h>
#include <faust/gui/UI.h>
#include <faust/gui/meta.h>

#include <sstream>
#include <vector>

static float setting;  // A program may read it, as a constant.

#include "program.h"

// One copy, or one in a row for each setting in the text.
extern "C" void *create(const char *text) {
    auto *programs = new std::vector<mydsp *>;
    for (std::istringstream words(text); words >> setting || programs->empty();) {
        programs->push_back(new mydsp);
        programs->back()->init(48000);
    }
    return programs;
}

extern "C" void process(std::vector<mydsp *> *programs, float *in, float *out, int frames) {
    alignas(64) static float right[128], between[2][128];
    for (int done = 0; done < frames; done += 128) {
        float *from = in + done;
        for (size_t i = 0; i < programs->size(); i++) {
            float *inputs[] = {from, from}, *outputs[] = {i + 1 < programs->size() ? between[i % 2] : out + done, right};
            (*programs)[i]->mydsp::compute(128, inputs, outputs);
            from = outputs[0];
        }
    }
}
