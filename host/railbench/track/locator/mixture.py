"""Fits a mixture of Gaussians, called bells here. Leaving a coordinate out is exact and cheap."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_ROUNDS = 40
_LEAST_SPREAD = 0.02  # readings below the floor are all alike, and would make a bell of no width
_PRIOR_SPREAD = 0.25  # a bell that rests on few points is widened, as if by one more this far out
_TAIL_DEGREES = 30  # of Student's t, so that a point outside all bells goes to the nearest

_upper = cache(np.triu_indices)


class Mixture(NamedTuple):
    weights: Floats  # by bell
    means: Floats  # by bell and coordinate
    roots: Floats  # each bell's covariance, as its lower Cholesky factor


class Bells(NamedTuple):
    """A mixture in the form that `weigh` takes. The last axis is by bell."""

    forms: Floats  # the squared distance of (x1, ..., xn, 1), as a quadratic form
    log_heights: Floats


def fit(points: Floats, bells: int, random: Generator) -> Mixture:
    """Fit a mixture by expectation-maximisation, from centres spread as by k-means++."""
    size = points.shape[1]
    terms = _quadratic_terms(points)
    shares = np.eye(bells)[_nearest_centres(points, bells, random)]
    for _ in range(_ROUNDS):
        sums = shares.T @ terms
        sums = sums[sums[:, -1] >= 1]
        counts = sums[:, -1]
        moments = np.empty((len(sums), size + 1, size + 1))
        rows, columns = _upper(size + 1)
        moments[:, rows, columns] = moments[:, columns, rows] = sums / counts[:, None]
        means = moments[:, -1, :-1]
        covariances = moments[:, :-1, :-1] - means[:, :, None] * means[:, None, :]
        covariances += np.eye(size) * (_LEAST_SPREAD**2 + _PRIOR_SPREAD**2 / counts)[:, None, None]
        forms, log_scales = _forms(means, covariances)
        logs = np.log(counts) + log_scales - _distances(terms, forms) / 2
        shares = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -50))
        shares /= shares.sum(axis=1, keepdims=True)
    return Mixture(counts / counts.sum(), means, np.linalg.cholesky(covariances))


def bells_of(mixture: Mixture) -> Bells:
    covariances = mixture.roots @ mixture.roots.swapaxes(1, 2)
    forms, log_scales = _forms(mixture.means, covariances)
    return Bells(np.ascontiguousarray(forms), log_scales + np.log(mixture.weights))


def weigh(bells: Bells, points: Floats, known: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """By point and bell: the density, up to a common factor, and the squared distance in spreads.

    Only the `known` coordinates count. Each other one is eliminated, as in Gauss's method.
    """
    forms, log_heights = bells
    for gone in np.flatnonzero(~known)[::-1]:
        pivot, kept = forms[gone, gone], np.delete(forms, gone, axis=0)
        column = kept[:, gone]
        forms = np.delete(kept, gone, axis=1) - column[:, None] * (column / pivot)
        log_heights = log_heights - np.log(pivot) / 2
    distances = _distances(_quadratic_terms(points[:, known]), forms)
    tails = -(_TAIL_DEGREES + known.sum()) / 2 * np.log1p(distances / _TAIL_DEGREES)
    return np.exp(log_heights + tails), distances


def _quadratic_terms(points: Floats) -> Floats:
    """Every product of two of (x1, ..., xn, 1), which makes each distance a dot product."""
    padded = np.column_stack([points, np.ones(len(points))])
    rows, columns = _upper(padded.shape[1])
    terms: Floats = padded[:, rows] * padded[:, columns]
    return terms


def _forms(means: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """Each bell's `Bells.forms`, and the log of its height."""
    bells, size = means.shape
    centring = np.concatenate([np.tile(np.eye(size), (bells, 1, 1)), -means[:, :, None]], axis=2)
    forms = centring.swapaxes(1, 2) @ np.linalg.solve(covariances, centring)
    return forms.transpose(1, 2, 0), -np.linalg.slogdet(covariances)[1] / 2


def _distances(terms: Floats, forms: Floats) -> Floats:
    """Squared Mahalanobis distances, by point and bell."""
    rows, columns = _upper(len(forms))
    distances: Floats = terms @ (forms[rows, columns] * np.where(rows == columns, 1, 2)[:, None])
    return distances


def _nearest_centres(points: Floats, count: int, random: Generator) -> NDArray[np.intp]:
    nearest = np.zeros(len(points), dtype=np.intp)
    least = np.full(len(points), 1e9)
    for centre in range(count):
        chosen = points[random.choice(len(points), p=least / least.sum())]
        squares = ((points - chosen) ** 2).sum(axis=1) + 1e-9
        nearest[squares < least] = centre
        least = np.minimum(least, squares)
    return nearest
