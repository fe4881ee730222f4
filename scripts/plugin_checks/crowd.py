"""Many instances of a plugin on several threads, ill-treated. `sanitizers` runs it with a library that is watched."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from tests.support.lv2_host import Lv2Host, State
from tests.support.plugin_host import Transport, damaged
from tests.support.vst3_host import Vst3Host
from tests.support.vst3_interfaces import IS_HIDDEN

THREADS, BLOCKS = 4, 20
FINISHED = "Finished."
_RATES = (48000, 44100, 96000, 22050, 50000)
_ODD = (0.0, 1.0, -1.0, 2.0, 1e30, np.inf, -np.inf, np.nan)
Random = np.random.Generator


def main(vst3: Path, lv2: Path, instances: int) -> None:
    with ThreadPoolExecutor(THREADS) as threads:
        for kind, bundle in ((Vst3Host, vst3), (Lv2Host, lv2)):
            rates = (_RATES[it % len(_RATES)] for it in range(instances))
            hosts = list(threads.map(kind, [bundle] * instances, rates))
            _refuse_damage(hosts[0])
            list(threads.map(_work, hosts, range(instances)))
            list(threads.map(kind.close, hosts))
    print(FINISHED, flush=True)


def _refuse_damage(host: Vst3Host | Lv2Host) -> None:
    state = host.save()
    if isinstance(state, State):
        key, (kind, data) = next(iter(state.properties.items()))
        assert not any(host.load(State({}, {key: (kind, it)})) for it in damaged(data))
    else:
        assert not any(map(host.load, damaged(state)))


def _work(host: Vst3Host | Lv2Host, seed: int) -> None:
    """VST3 lets a host load state during a block. LV2 lets it only save."""
    random, is_done, is_vst3 = np.random.default_rng(seed), threading.Event(), isinstance(host, Vst3Host)

    def meddle() -> None:
        while not is_done.wait(0.001):
            state = host.save()
            assert not is_vst3 or host.load(state)

    with ThreadPoolExecutor(1) as other:
        meddling = other.submit(meddle)
        try:
            for _ in range(BLOCKS):
                _block(host, random)
        finally:
            is_done.set()
        meddling.result()
    assert host.load(host.save())
    host.restart()
    _block(host, random)


def _block(host: Vst3Host | Lv2Host, random: Random) -> None:
    frames, options = int(random.choice([0, 1, 15, 128, 257, 1000])), {"in_place": random.random() < 0.5}
    places = sorted(random.integers(-2, frames + 3, 6).tolist())
    midi = [
        (it, [int(random.choice([0x80, 0x90, 0xB0, 0xE0])), *random.integers(128, size=2).tolist()]) for it in places
    ]
    if isinstance(host, Vst3Host):
        titles = random.choice([title for title, it in host.parameters.items() if not it.flags & IS_HIDDEN], 4)
        options["changes"] = {title: [(at, _number(random)) for at in places[:3]] for title in titles}
        host.typed(titles[0], host.shown(titles[0], _number(random)) + "9" * random.integers(200))
    else:
        host.set({symbol: 100 * _number(random) for symbol in random.choice(list(host.ports), 4)})
    transport = Transport(random.uniform(1, 999), random.uniform(-8, 1e4), bool(random.integers(2)))
    output = host.process(random.uniform(-1, 1, (frames, 2)), midi, transport, **options)
    assert np.isfinite(output).all()


def _number(random: Random) -> float:
    return float(random.choice(_ODD) if random.random() < 0.2 else random.random())


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
