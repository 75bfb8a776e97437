"""Series with the covariance and spectra of the data, and nothing else of them."""

import numpy as np
from scipy import fft

from modeprint.methods.arrays import Array


def phase_randomised(signals: Array, n_surrogates: int, generator: np.random.Generator) -> Array:
    """Surrogates by signals by volumes, from signals by volumes (Prichard and Theiler, 1994).

    Each frequency is turned by one random phase that all signals share. That keeps their means,
    covariance and cross-spectra exactly. Axes before the signals' hold separate data sets, and
    stay in front.
    """
    n_volumes = signals.shape[-1]
    spectrum = fft.rfft(signals)[..., None, :, :]
    shape = (*signals.shape[:-2], n_surrogates, 1, spectrum.shape[-1])
    phases = generator.uniform(0, 2 * np.pi, shape)
    turns = np.exp(1j * phases)
    turns[..., 0] = 1
    if n_volumes % 2 == 0:  # The highest frequency is real, so it can only change its sign.
        turns[..., -1] = np.sign(turns[..., -1].real)
    return fft.irfft(spectrum * turns.astype(spectrum.dtype), n_volumes)
