"""The bore, against transfer matrices and openwind's figures."""

import jsonschema
import numpy as np
import pytest
import yaml

import rtfd
from rtfd.params.units import Timing
from rtfd.patch.library import SHIPPED
from rtfd.patch.patch import has_instrument
from rtfd.patch.save import save_values
from rtfd.patch.schema import schema
from tests.support.bores import bore, errors, fingered, impedance, is_clear_peak, peak_near, random_bore
from tests.support.data import needs_data, yardstick
from tests.support.signals import RATE, cc, click, decibels, noise, rms, sine, times
from tests.support.strings import cents, hertz_of, off, on

TWO_HOLES = [(0.25, 0.004, 0.004, 0), (0.33, 0.004, 0.004, 0)]
KEYED = "fingerings: {C4: xx, D4: xo, E4: oo}"


def sounding(samples, near):
    return peak_near(np.abs(np.fft.rfft(samples.ravel() * np.hanning(len(samples)), 4 * RATE)), near, 0.5)


@needs_data
@pytest.mark.parametrize("rate", [8000, 44100, 48000, 96000])
def test_nine_fingerings_resonate_where_openwind_says(rate):
    known = yardstick("instruments")
    for fingering, resonances in known.OPENWIND.items():
        patch = bore(known.LENGTH, known.RADIUS, fingered(known.HOLES, fingering))
        assert (np.abs(errors(patch, resonances, rate)) < [1, 4, 10]).all(), fingering


@needs_data
@pytest.mark.parametrize("seed", range(11))
def test_other_bores_have_the_peaks_of_transfer_matrices(seed):
    known, (length, radius, holes) = yardstick("instruments"), random_bore(seed)
    resonances, patch = known.bore_resonances(length, radius, holes), bore(length, radius, holes)
    clear = is_clear_peak(known, resonances, length, radius, holes)
    assert (np.abs(errors(patch, resonances[clear])) < np.array([1.5, 4, 10])[clear]).all()
    heights = np.abs(known.bore_impedance(resonances, length, radius, holes)) * np.pi * radius**2
    heard = impedance(patch)[np.round(4 * resonances).astype(int)]
    assert np.abs(decibels(heard * known.DENSITY * known.SPEED / heights)).max() < 2.5


@needs_data
@pytest.mark.parametrize("shift", [-0.0817, -0.08, -0.0761, -0.12, -0.003, 0.0049, 0.11])
def test_a_slid_hole_is_where_it_was_slid_to_even_on_or_past_another(shift):
    holes = [(*hole[:3], 1) for hole in TWO_HOLES]
    resonances = yardstick("instruments").bore_resonances(0.45, 0.0075, [holes[0], (0.33 + shift, *holes[1][1:])])
    assert (np.abs(errors(bore(0.45, 0.0075, holes, f"shift2: {shift} m"), resonances)) < [1, 4, 10]).all()


def test_opening_a_hole_raises_the_pitch_all_the_way():
    patches = [bore(0.45, 0.0075, [(0.3, 0.004, 0.004, it / 8)]) for it in range(9)]
    steps = np.diff(np.log([peak_near(impedance(it), 220, 0.3) for it in patches]))
    assert 0 < steps.min() < steps.max() < steps.sum() / 4


@pytest.mark.parametrize(("name", "ends"), [("open2", "0%, 100%"), ("shift2", "-400 mm, 200 mm")])
def test_a_hole_that_jumps_does_not_click(name, ends):
    patch = bore(
        0.45,
        0.0075,
        [(*TWO_HOLES[0][:3], 1), (*TWO_HOLES[1][:3], 0.6)],
        rest=f"midi: [{{cc: 1, to: it.{name}, range: [{ends}]}}]",
    )
    tone = sine(223.6, 1.5, level=0.1) * np.minimum(times(1.5) / 0.1, 1) ** 2
    heard = rtfd.render(patch, tone, midi=[cc(0.6, 1, 127), cc(0.81, 1, 0), cc(1.13, 1, 127)])
    assert click(heard, skip=0.5) < -70


@pytest.mark.parametrize(
    ("length", "radius", "rate"), [(0.03, 0.05, 8000), (0.03, 0.001, 192000), (0.2, 0.02, 44100), (1, 0.01, 48000)]
)
def test_holes_that_are_shaken_across_each_other_and_the_ends_add_no_energy(length, radius, rate):
    rng = np.random.default_rng(0)
    holes = [(length * at, radius, height, 0.5) for at in (0, 0.5, 0.5, 0.99, 1) for height in (0, 0.05)]
    lfos = "".join(f"  lfo{it}: {{type: lfo, rate: {rng.uniform(5, 20):.2f} Hz}}\n" for it in range(20))
    moves = [f"{{from: lfo{it}, to: it.open{it + 1}, depth: 100%}}" for it in range(10)]
    moves += [f"{{from: lfo{it + 10}, to: it.shift{it + 1}, depth: {length} m}}" for it in range(10)]
    flow = np.pad(noise(0.2, rate, level=0.05).ravel(), (0, rate))
    heard = rtfd.render(
        bore(length, radius, holes, rest=f"{lfos}modulate: [{', '.join(moves)}]"), flow, rate=rate
    ).ravel()
    assert 0.001 < np.abs(heard).max() < 1
    assert np.abs(heard[-rate // 10 :]).max() < 1e-5
    if rate >= 44100:  # Below that, filters delay the pressure. Here its work on the flow can never be paid back.
        assert np.cumsum(heard * flow).min() >= 0


@needs_data
def test_blown_it_sounds_near_its_first_resonance_and_swells_with_the_breath():
    known = yardstick("instruments")
    for fingering, (first, _, _) in known.OPENWIND.items():
        holes = fingered(known.HOLES, fingering)
        soft, loud = (
            rtfd.render(bore(known.LENGTH, known.RADIUS, holes, f"breath: {it}"), np.zeros(RATE // 2))[RATE // 4 :]
            for it in ("20%", "100%")
        )
        assert max(abs(cents(sounding(it, first), first)) for it in (soft, loud)) < 8, fingering
        assert 0.02 < soft.std() < loud.std() / 3


def test_the_last_key_down_has_the_fingers_and_none_sticks():
    midi = [on(0, 60), on(0.4, 64), off(0.8, 64), on(0.9, 61), off(1.2, 60)]
    heard = rtfd.render(bore(0.45, 0.0075, TWO_HOLES, KEYED), np.zeros(2 * RATE), midi=midi)
    for start, fingering in ((0.2, "xx"), (0.6, "oo"), (1.0, "xx")):
        first = peak_near(impedance(bore(0.45, 0.0075, fingered([it[:3] for it in TWO_HOLES], fingering))), 250, 0.4)
        assert abs(cents(sounding(heard[int(start * RATE) :][: RATE // 5], first), first)) < 10
    assert np.abs(heard[-1000:]).max() < 1e-4


@pytest.mark.parametrize("number", [120, 123])
def test_all_off_stops_the_breath(number):
    heard = rtfd.render(bore(0.45, 0.0075, TWO_HOLES, KEYED), np.zeros(RATE), midi=[on(0, 60), cc(0.2, number, 0)])
    assert np.abs(heard[-1000:]).max() < 1e-4 < 0.1 < np.abs(heard).max()


def test_the_chalumeau_is_in_tune():
    for key in range(62, 74):
        heard = rtfd.render("chalumeau", np.zeros(RATE // 2), midi=[on(0, key, 90)])[RATE // 4 :, 0]
        assert abs(cents(sounding(heard, hertz_of(key)), hertz_of(key))) < (12 if key == 63 else 5), key


def test_a_breath_controller_takes_the_chalumeaus_breath_from_the_keys():
    heard = rtfd.render("chalumeau", np.zeros(RATE), midi=[cc(0, 2, 0), on(0.1, 69), cc(0.5, 2, 95)])[:, 0]
    assert rms(heard[: RATE // 2]) < 1e-4
    assert abs(cents(sounding(heard[-RATE // 4 :], 440), 440)) < 5


def test_it_is_an_instrument_only_if_it_can_be_blown():
    assert [has_instrument(bore(0.45, 0.0075, TWO_HOLES, it)) for it in ("", KEYED, "breath: 50%")] == [
        False,
        True,
        True,
    ]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("holes: 6", "must be a list of holes"),
        ("holes: [200 mm]", "hole 1: this must be a mapping"),
        ("holes: [{at: 1 cm}, {radius: 3 mm}]", "hole 2: it needs 'at'"),
        ("holes: [{at: 222}]", "hole 1: at: '222' needs a unit"),
        ("holes: [{at: 1 cm, hieght: 2 mm}]", "no 'hieght'.*height"),
        ("holes: [{at: 46 cm}]", "hole 1, at 460 mm, is past the end"),
        ("holes: [{at: 4 cm, radius: 8 mm}]", "more than the tube's"),
        (f"holes: [{'{at: 1 cm}, ' * 11}]", "11 holes are too many"),
        ("holes: [{at: 1 cm}], fingerings: {C4: xo}", "C4 is fingered xo, but the number of holes is 1"),
        ("holes: [{at: 1 cm}], fingerings: {C4: q}", "is not a fingering"),
        ("holes: [{at: 1 cm}], fingerings: {C4: x, 60: o}", "are the same key"),
        ("fingerings: [xo]", "must be a mapping"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(rtfd.PatchError, match=message):
        rtfd.loads(f"nodes: {{it: {{type: bore, {settings}}}}}")


def test_holes_and_fingerings_are_typed_saved_and_in_the_schema(tmp_path):
    path = tmp_path / "it.yaml"
    path.write_text((SHIPPED / "chalumeau.yaml").read_text())
    jsonschema.validate(yaml.safe_load(path.read_text()), schema())
    patch, typed = (
        rtfd.load(path),
        {"pipe.holes": "{at: 12,5 cm}, {height: 1mm, at: 0.2 m}", "pipe.fingerings": "D4: xx,63:x5"},
    )
    save_values(path, {key: patch.parameter(key).parse(it, Timing()) for key, it in typed.items()}, patch)
    saved = yaml.safe_load(path.read_text())["nodes"]["pipe"]
    assert saved["holes"] == [
        {"at": "12.5 cm", "radius": "3 mm", "height": "4 mm"},
        {"at": "0.2 m", "radius": "3 mm", "height": "1 mm"},
    ]
    assert saved["fingerings"] == {"D4": "xx", 63: "x5"}
    assert rtfd.load(path).description == patch.description
