from ctypes import byref, c_uint64, c_void_p

import numpy as np
import pytest

from tests.support import vst3_interfaces as vst3
from tests.support.plugin_host import DeclinedError, Transport, damaged
from tests.support.plugin_patches import EDITED, PEDALS, SOUND, assert_sounds_as
from tests.support.signals import decibels
from tests.support.vst3_host import Vst3Host
from tests.support.vst3_interfaces import OK, text


@pytest.fixture
def host(exported):
    with Vst3Host(exported(PEDALS).vst3) as host:
        yield host


def flagged(host, flag):
    return [title for title, it in host.parameters.items() if it.flags & flag]


def test_every_interface_leads_to_one_object_with_one_count(exported):
    host = Vst3Host(exported(PEDALS).vst3)
    interfaces = [host.component.query(name) for name in vst3.INTERFACES if name != "factory"]
    identities = [it.query("unknown") for it in interfaces]
    assert len({it.address for it in identities}) == 1
    assert host.processor.queryInterface(bytes(range(16)), byref(found := c_void_p(1))) == vst3.NO_INTERFACE
    assert not found
    assert [it.release() for it in interfaces + identities] == list(range(17, 3, -1))
    assert host.handler.references == 2
    assert host.close() == [3, 2, 1, 0]
    assert host.handler.references == 1


def test_it_says_what_it_is_and_what_it_needs(host, exported):
    assert (host.info.name, host.info.category, host.info.kinds) == (b"Pedals", b"Audio Module Class", b"Fx")
    assert [it.channels for it in host.buses(vst3.AUDIO, vst3.OUTPUT) + host.buses(vst3.EVENTS, vst3.INPUT)] == [2, 16]
    position, tempo, transport = 1 << 2, 1 << 6, 1 << 10
    requirements = host.component.query("requirements")
    assert requirements.getProcessContextRequirements() == (position | tempo | transport)
    requirements.release()
    assert flagged(host, vst3.IS_BYPASS) == ["host.bypass"]
    assert not set(flagged(host, vst3.IS_HIDDEN)) & set(flagged(host, vst3.CAN_AUTOMATE))
    assert host.processor.canProcessSampleSize(1) != OK
    with Vst3Host(exported("string").vst3, rate=None) as string:
        assert string.info.kinds.startswith(b"Instrument")
        assert bytes(string.info.id) != bytes(host.info.id)


def test_shown_text_can_be_typed_back(host):
    for title in flagged(host, vst3.CAN_AUTOMATE):
        assert host.get(title) == host.parameters[title].default
        for position in (0, 0.03, 0.37, 0.5, 0.95, 1):
            assert host.shown(title, host.typed(title, words := host.shown(title, position))) == words, title
    assert (host.shown("echo.mix"), text(host.parameters["echo.mix"].units)) == ("50", "%")
    assert host.typed("echo.mix", "loud") is None


def test_automation_ramps_between_its_points(host):
    host.turn("echo.mix", 0)
    ones, points = np.ones((8000, 2)), np.linspace(*(host.typed("last.level", it) for it in ("0", "-12")), 5)
    levels = decibels(np.concatenate([host.process(ones, changes={"last.level": [(7999, it)]}) for it in points])[:, 0])
    # The patch's smoothing makes it a little late. Steps at the points would be up to 3 dB late.
    line = np.interp(
        np.arange(40000) - 240, np.arange(1, 6) * 8000, [float(host.shown("last.level", it)) for it in points]
    )
    assert levels[7999] == 0
    assert levels == pytest.approx(line, abs=0.3)


def test_two_points_in_a_row_are_a_step_on_that_frame(host):
    high, low = (host.typed("last.level", it) for it in ("0", "-20"))
    heard = host.process(SOUND[:8000], changes={"last.level": [(4000, high), (4001, low)]})
    assert_sounds_as(heard, PEDALS, SOUND[:8000], [(4001, [0xB0, 7, 0])])


def test_a_mapping_tells_the_host_what_it_moved_once(host):
    host.process(SOUND[:64], changes={"echo.feedback": [(0, 0.3)]})
    assert not host.reported
    host.process(SOUND[:64], [(9, [0xB0, 1, 127])])
    assert {title: host.shown(title, it) for title, it in host.reported.items()} == {"echo.mix": "100"}
    host.reported.clear()
    host.process(SOUND[:64])
    assert not host.reported


def test_a_block_may_lack_all_that_is_optional(host):
    def without_lists(data):
        data.changes = data.reports = data.events = None

    def without_buses(data):
        data.input_count = data.output_count = 0
        data.inputs = data.outputs = None

    host.process(SOUND[:0], changes={"last.level": [(0, host.typed("last.level", "-6"))]}, edit=without_buses)
    assert_sounds_as(host.play(SOUND, 4096, edit=without_lists), PEDALS, set={"last.level": "-6 dB"})


def test_a_tempo_that_is_not_marked_valid_is_ignored(host):
    def unmarked(data):
        data.context[0].state = 0

    assert_sounds_as(host.play(SOUND, 4096, transport=Transport(200), edit=unmarked), PEDALS)


def test_a_null_channel_is_silence(host):
    def without_the_right(data):
        data.inputs[0].buffers[1] = data.outputs[0].buffers[1] = None

    heard = host.play(SOUND, 1000, edit=without_the_right)
    assert np.isnan(heard[:, 1]).all()
    assert_sounds_as(np.nan_to_num(heard), PEDALS, SOUND * [1, 0])


def test_an_inactive_input_is_not_heard(exported):
    with Vst3Host(exported("string").vst3, rate=None) as host:
        assert host.component.activateBus(vst3.AUDIO, vst3.INPUT, 0, 0) == OK
        host.start(48000)
        assert_sounds_as(host.play(SOUND, 1000, note := [(300, [0x90, 50, 90])]), "string", 0 * SOUND, note)


def test_it_takes_mono_and_declines_surround(exported):
    with Vst3Host(exported(PEDALS).vst3, rate=None) as host:
        assert host.processor.setBusArrangements(byref(c_uint64(63)), 1, byref(c_uint64(63)), 1) != OK
        with pytest.raises(DeclinedError):
            host.start(0.0)
        host.start(44100, inputs=1)
        assert_sounds_as(host.play(SOUND[:, :1], 4096), PEDALS, SOUND[:, :1], rate=44100)


def test_no_note_sticks_when_the_host_stops_calling(exported):
    with Vst3Host(exported("string").vst3) as host:
        assert np.abs(host.play(0 * SOUND[:4800], 4800, [(0, [0x90, 33, 127])])).max() > 0.05
        host.processor.setProcessing(0)
        host.processor.setProcessing(1)
        assert np.abs(host.play(np.zeros((48000, 2)), 4800)[-4800:]).max() < 1e-4


def test_the_tail_is_endless_only_where_something_feeds_back(host, exported):
    assert host.processor.getTailSamples() == vst3.ENDLESS
    with Vst3Host(exported(EDITED).vst3) as edited:
        assert edited.latency <= edited.processor.getTailSamples() < 5 * 48000


def test_snapshots_are_programs(host):
    units, root, programs, name = host.component.query("units"), vst3.UnitInfo(), vst3.ProgramListInfo(), vst3.Text()
    assert units.getUnitInfo(0, byref(root)) == units.getProgramListInfo(0, byref(programs)) == OK
    assert (root.id, root.parent, root.programs, programs.count) == (0, -1, programs.id, 3)
    assert units.getProgramName(programs.id, 1, name) == OK
    assert units.getProgramName(programs.id, 3, name) != OK
    units.release()
    (title,) = flagged(host, vst3.IS_PROGRAM_CHANGE)
    assert (text(name), host.parameters[title].steps, host.parameters[title].unit) == ("solo", 2, 0)
    host.set(title, 0)
    host.process(SOUND[:0])
    host.set(title, 0.5)
    assert host.handler.restarts == vst3.VALUES_CHANGED
    assert [host.shown(it) for it in ("echo.mix", "last.level")] == ["50", "-3"]
    assert_sounds_as(host.play(SOUND, 4096), PEDALS, set={"last.level": "-3 dB", "echo.time": "100 ms"})


def test_an_edit_keeps_the_ids_and_the_meaning_of_a_position(host, exported):
    with Vst3Host(exported(EDITED).vst3) as edited:
        assert bytes(edited.info.id) == bytes(host.info.id)
        assert edited.parameters["last.level"].id == host.parameters["last.level"].id
        assert edited.shown("last.level", 0.3) == host.shown("last.level", 0.3)


def test_damaged_state_is_refused_and_changes_nothing(host):
    other = host.save()
    host.turn("last.level", -6)
    before = host.save()
    assert not any(map(host.load, damaged(other)))
    assert (host.save(), host.handler.restarts) == (before, 0)
    assert host.load(other)
    assert (host.shown("last.level"), host.handler.restarts) == ("0", vst3.VALUES_CHANGED)
