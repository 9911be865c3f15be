"""A fixed seasonal profile, kept only as far as it stands out from the noise."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from sktime_combo._compile import kernel
from sktime_combo._typing import Array, IntArray


def seasonal_profiles(z: Array, periods: tuple[int, ...]) -> list[Array]:
    """Return an additive profile for each period. ``z`` spans two of the longest."""
    if not periods:
        return []
    rest = z - _trend(interpolate(z), periods[-1])
    profiles = []
    for period in periods:
        means = _robust_phase_means(rest, period)
        rest = rest - np.resize(means, len(z))
        profiles.append(means)
    return [_shrink(means, rest, periods[-1]) for means in profiles]


def profile_at(profiles: list[Array], positions: IntArray) -> Array:
    """Return the sum of the profiles at ``positions``."""
    return sum((p[positions % len(p)] for p in profiles), np.zeros(positions.shape))


@kernel
def follow_changes(rest: Array, periods: IntArray, gains: Array) -> Array:
    """Smooth ``rest`` into a correction for each period; period 1 is a level.

    Entry ``[i, t]`` is that of period i at time t. It is known one cycle earlier.
    """
    changes = np.zeros((len(periods), len(rest) + periods[-1]))
    for t in range(len(rest)):
        error = rest[t]
        for i in range(len(periods)):
            error -= changes[i, t]
        error = 0.0 if np.isnan(error) else error
        for i in range(len(periods)):
            changes[i, t + periods[i]] = changes[i, t] + gains[i] * error
    return changes


def interpolate(z: Array) -> Array:
    """Bridge missing values by straight lines."""
    known = np.flatnonzero(~np.isnan(z))
    return z if len(known) == len(z) else np.interp(np.arange(len(z)), known, z[known])


def _trend(z: Array, period: int) -> Array:
    """Return the centred mean of a cycle, continued straight at both ends."""
    total = np.append(0, z.cumsum())
    means = (total[period:] - total[:-period]) / period
    before, after = np.arange(-(period // 2), 0), np.arange(1, (period + 1) // 2)
    head = means[0] + before * (means[period] - means[0]) / period
    tail = means[-1] + after * (means[-1] - means[-1 - period]) / period
    return np.concatenate([head, means, tail])


def _robust_phase_means(z: Array, period: int) -> Array:
    """Take a few steps towards Huber's estimate, so that holidays count for less."""
    means = _phase_means(z, period)
    for _ in range(3):
        errors = z - np.resize(means, len(z))
        limit = 1.5 * np.median(np.abs(errors[~np.isnan(errors)]))
        means = means + 1.5 * _phase_means(np.clip(errors, -limit, limit), period)
    return means


def _phase_means(z: Array, period: int) -> Array:
    known = np.flatnonzero(~np.isnan(z))
    count = np.bincount(known % period, minlength=period)
    return np.bincount(known % period, z[known], period) / np.maximum(count, 1)


def _shrink(means: Array, noise: Array, longest: int) -> Array:
    """Shrink each harmonic; drop it if noise would give it half of its power."""
    n, period = len(noise), len(means)
    harmonics = np.fft.rfft(means - means.mean())
    spectrum = np.abs(np.fft.rfft(np.nan_to_num(noise))) ** 2 / (1 - longest / n)
    spectrum = uniform_filter1d(spectrum, 2 * (n // longest) + 1)
    bins = np.minimum(np.arange(len(harmonics)) * n // period, len(spectrum) - 1)
    chance = spectrum[bins] * (period / np.isfinite(noise).sum()) ** 2
    power = np.maximum(np.abs(harmonics) ** 2, 1e-100)
    return np.fft.irfft(harmonics * np.clip(1 - 2 * chance / power, 0, 1), period)
