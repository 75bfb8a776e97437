"""One term of a linear model over participants, and its statistic (Winkler et al., 2014)."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from modeprint.methods.arrays import Array, divide, spans
from modeprint.methods.denoise import RANK_TOLERANCE
from modeprint.methods.rearrangements import Exchangeability, Scheme

_LEAST_UNEXPLAINED = 1e-7  # of the variance: below this, single precision holds only rounding


@dataclass(frozen=True)
class Term:
    """The tested columns of a design, and all its others, the constant among them.

    A participant has one row, or ``n_contrasts`` consecutive rows where more than two of their
    levels are compared. Those rows always move and flip together.
    """

    tested: Array
    nuisance: Array
    exchangeability: Exchangeability = field(default_factory=Exchangeability)
    is_mean: bool = False  # whether the intercept is what is tested
    n_contrasts: int = 1

    @property
    def n_tested(self) -> int:
        return self.tested.shape[1]

    @property
    def n_participants(self) -> int:
        return len(self.tested) // self.n_contrasts

    @cached_property
    def nuisance_basis(self) -> Array:
        norms = np.linalg.norm(self.nuisance, axis=0)
        if not norms.any():
            return np.empty((len(self.nuisance), 0))
        columns = self.nuisance[:, norms > 0] / norms[norms > 0]
        left, singular, _ = np.linalg.svd(columns, full_matrices=False)
        return left[:, singular > RANK_TOLERANCE * singular[0]]

    def without_nuisance(self, values: Array) -> Array:
        return values - self.nuisance_basis @ (self.nuisance_basis.T @ values)

    @cached_property
    def basis(self) -> Array:
        """Orthonormal columns: what is the tested columns' own, then the nuisance."""
        own, triangle = np.linalg.qr(self.without_nuisance(self.tested.astype(float)))
        lengths = np.diag(triangle)
        if np.any(np.abs(lengths) <= 1e-8 * np.linalg.norm(self.tested, axis=0)):
            raise ValueError("the covariates explain the variable of interest entirely")
        return np.column_stack([own * np.sign(lengths), self.nuisance_basis])

    @cached_property
    def estimator(self) -> Array:
        """Tested columns by rows: what turns data into the least-squares coefficients."""
        own = self.basis[:, : self.n_tested]
        return np.linalg.solve(own.T @ self.tested, own.T)

    @property
    def dof(self) -> int:
        return len(self.basis) - self.basis.shape[1]

    @cached_property
    def scheme(self) -> Scheme:
        design = np.column_stack([self.tested, self.nuisance]).reshape(self.n_participants, -1)
        return Scheme(design, self.exchangeability, self.is_mean)

    @cached_property
    def variance_groups(self) -> list[Array]:
        """The rows of each variance group; all rows, if there are no such groups."""
        labels = self.exchangeability.variance_groups
        if labels is None:
            return [np.arange(len(self.tested))]
        of_rows = np.repeat(labels, self.n_contrasts)
        return [np.flatnonzero(of_rows == label) for label in np.unique(labels)]

    def residuals(self, data: Array) -> Array:
        """The data without the nuisance, each column of unit length, in the data's precision.

        A column that the nuisance explains wholly becomes zero, and never counts as an effect.
        """
        scaled = np.empty(data.shape, np.result_type(data, np.float32))
        rounding = 10 * np.finfo(scaled.dtype).eps
        for span in spans(data.shape[1], max(256, 2**16 // len(data))):
            block = data[:, span].astype(float)
            left = self.without_nuisance(block)
            lengths = np.linalg.norm(left, axis=0)
            lengths[lengths <= rounding * np.linalg.norm(block, axis=0)] = 0
            scaled[:, span] = divide(left, lengths)
        return scaled


class Statistic:
    """A term's statistic for rearranged designs, by the method of Freedman and Lane (1983).

    It is t for one tested column and F for several. With variance groups it is Winkler's G, which
    is Welch's t or F in a design of groups alone; for one column, its signed root.
    """

    def __init__(self, term: Term, data: Array) -> None:
        self.term, self.basis = term, term.basis
        residuals = term.residuals(data)
        if len(term.variance_groups) == 1:
            self.parts = [residuals]
            if not term.scheme.has_flips:
                self.basis = _without_constant(term)
        else:
            self.parts = [residuals[rows] for rows in term.variance_groups]
        self.energies = [np.einsum("nv,nv->v", part, part) for part in self.parts]

    @property
    def values_per_draw(self) -> int:
        """How many numbers one rearrangement holds in memory at once."""
        n_columns, n_groups = self.basis.shape[1], len(self.parts)
        matrices = n_columns**2 if n_groups > 2 else 0
        return self.parts[0].shape[1] * (n_columns * (2 * n_groups - 1) + 2 * n_groups + matrices)

    @property
    def follows_correlation(self) -> bool:
        """Whether t depends on nothing but the correlation of the data with one moved column."""
        return len(self.parts) == 1 and self.basis.shape[1] == 1

    def moved(self, orders: Array, signs: Array) -> Array:
        """The rearranged basis, as draws by rows by columns."""
        n_contrasts = self.term.n_contrasts
        rows = (orders[:, :, None] * n_contrasts + np.arange(n_contrasts)).reshape(len(orders), -1)
        return self.basis[rows] * np.repeat(signs, n_contrasts, axis=1)[:, :, None]

    def of(self, orders: Array, signs: Array) -> Array:
        """Draws by tests, from draws by participants."""
        moved, fits = self.moved(orders, signs), []
        for own, part in zip(self.term.variance_groups, self.parts):
            # One matrix product for all the draws: this is nearly all of the work.
            columns = moved[:, own].transpose(0, 2, 1).reshape(-1, len(own)).astype(part.dtype)
            fits.append((columns @ part).reshape(len(orders), self.basis.shape[1], -1))
        return self._pooled(fits[0]) if len(fits) == 1 else self._by_group(fits)

    def _pooled(self, fit: Array) -> Array:
        variance = np.einsum("bqv,bqv->bv", fit, fit)
        np.subtract(1, variance, out=variance)
        np.maximum(variance, _LEAST_UNEXPLAINED, out=variance)
        variance /= self.term.dof
        own = fit[:, : self.term.n_tested]
        if self.term.n_tested == 1:
            return np.divide(own[:, 0], np.sqrt(variance, out=variance), out=variance)
        return np.einsum("bqv,bqv->bv", own, own) / self.term.n_tested / variance

    def _by_group(self, fits: list[Array]) -> Array:
        n_tested, fit = self.term.n_tested, np.sum(fits, axis=0)
        # Shuffles stay within the groups, so each group's share of the design never changes.
        bases = [self.basis[rows] for rows in self.term.variance_groups]
        shares = np.array([basis.T @ basis for basis in bases], fit.dtype)
        dofs = [len(basis) - float(np.sum(basis**2)) for basis in bases]
        weights = []
        for share, own, energy, dof in zip(shares, fits, self.energies, dofs):
            left = energy + np.einsum("bqv,bqv->bv", fit, share @ fit - 2 * own)
            weights.append(dof / np.maximum(left, _LEAST_UNEXPLAINED))
        covariance = _weighted_covariance(shares, weights, n_tested)
        if n_tested == 1:
            return fit[:, 0] / np.sqrt(covariance[..., 0, 0])
        effect = fit[:, :n_tested].transpose(0, 2, 1)
        solved = np.linalg.solve(covariance, effect[..., None])[..., 0]
        totals = [weight * len(basis) for weight, basis in zip(weights, bases)]
        imbalance = sum((1 - own / sum(totals)) ** 2 / dof for own, dof in zip(totals, dofs))
        correction = 1 + 2 * (n_tested - 1) / (n_tested * (n_tested + 2)) * imbalance
        return np.sum(effect * solved, axis=-1) / n_tested / correction


def _without_constant(term: Term) -> Array:
    """The basis less its constant, which shuffled residuals never load on."""
    nuisance = term.nuisance_basis
    constant = np.full(len(nuisance), len(nuisance) ** -0.5)
    loadings = nuisance.T @ constant
    if not np.isclose(loadings @ loadings, 1):
        return term.basis
    others = np.linalg.svd(loadings[None])[2][1:]
    return np.column_stack([term.basis[:, : term.n_tested], nuisance @ others.T])


def _weighted_covariance(shares: Array, weights: list[Array], n_tested: int) -> Array:
    """The tested corner of the inverse of sum(weight x share), for each draw and test."""
    if len(shares) > 2:
        precision = np.tensordot(np.stack(weights, axis=-1), shares, 1).astype(float)
        wanted = np.eye(len(shares[0]))[:, :n_tested]
        return np.linalg.solve(precision, wanted)[..., :n_tested, :]
    # Two shares add up to the identity, so they have the same eigenvectors, and nothing is solved.
    values, vectors = np.linalg.eigh(shares[0])
    values, corner = np.clip(values, 0, 1), vectors[:n_tested]
    inverse = 1 / (weights[0][..., None] * values + weights[1][..., None] * (1 - values))
    return np.tensordot(inverse, np.einsum("iq,jq->qij", corner, corner), 1)
