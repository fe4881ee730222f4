import numpy as np
import pytest
from scipy.signal import freqz


@pytest.fixture(scope="session")
def peak_db():
    """The peak of |ideal - H| over the band, in dB, measured with scipy."""

    def measure(design, delay, band=0.8):
        omega = np.linspace(0, np.pi * band, 4000)
        return 20 * np.log10(np.abs(freqz(*design, omega)[1] - np.exp(-1j * omega * delay)).max() + 1e-300)

    return measure
