import subprocess
import sys

import numpy as np
import pytest
from scipy.io import wavfile

from rtfd.common.errors import InputError
from rtfd.files.recorder import Recorder

RECORD = """
import sys, time, numpy as np
from rtfd.files.recorder import Recorder
if sys.argv[2:]:
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
recorder = Recorder(sys.argv[1], 48000, 2)
for start in range(0, 10**7, 1000):
    try:
        recorder.write(np.arange(start, start + 1000).reshape(-1, 2))
    except ValueError as error:
        recorder.write(np.zeros((10, 2)))
        sys.exit(str(error))
    if start == 20000:
        print(flush=True)
    time.sleep(0.0005)
"""


def recorded_frames(path):
    rate, audio = wavfile.read(path)
    assert rate == 48000
    np.testing.assert_array_equal(audio.ravel(), np.arange(audio.size))
    return len(audio)


def test_a_killed_recording_is_valid(tmp_path):
    command = [sys.executable, "-c", RECORD, tmp_path / "take.wav"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.kill()
    assert recorded_frames(tmp_path / "take.wav") >= 10500


def test_a_full_disk_keeps_what_fitted(tmp_path):
    pytest.importorskip("resource")
    result = subprocess.run([sys.executable, "-c", RECORD, tmp_path / "take.wav", "10001"], capture_output=True)
    assert b"take.wav: the recording stopped" in result.stderr
    assert recorded_frames(tmp_path / "take.wav") == (10001 - 94) // 8


def test_an_earlier_take_is_never_overwritten(tmp_path):
    (tmp_path / "take.wav").write_text("precious")
    for name in ("take-2.wav", "take-3.wav"):
        recorder = Recorder(tmp_path / "take.wav", 48000, 1)
        recorder.close()
        assert recorder.path == tmp_path / name
        assert recorded_frames(recorder.path) == 0
    assert (tmp_path / "take.wav").read_text() == "precious"


@pytest.mark.parametrize(("name", "message"), [("take.mp3", "End the name with .wav"), ("no/a.wav", "No such file")])
def test_a_wrong_name_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        Recorder(tmp_path / name, 48000, 1)
