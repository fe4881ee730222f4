// STK strings that all take the input as their pluck. They are created from a list of frequencies.
#include <stk/Twang.h>

#include <sstream>
#include <vector>

using Strings = std::vector<stk::Twang *>;

extern "C" void *create(const char *frequencies) {
    stk::Stk::setSampleRate(48000);
    auto *strings = new Strings;
    std::istringstream words(frequencies);
    for (double hertz; words >> hertz;) {
        strings->push_back(new stk::Twang(25));
        strings->back()->setFrequency(hertz);
    }
    return strings;
}

extern "C" void process(Strings *strings, float *in, float *out, int frames) {
    for (int i = 0; i < frames; i++) {
        double sum = 0;
        for (auto *string : *strings) sum += string->tick(in[i]);
        out[i] = sum;
    }
}
