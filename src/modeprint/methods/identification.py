"""Identifying participants, and the consistency of their connectomes (Finn et al. 2015; Gupta 2022)."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from modeprint.methods.arrays import Array, divide, spans
from modeprint.methods.permutation import p_values
from modeprint.methods.rearrangements import shuffles
from modeprint.methods.statistics import mean_test

LENGTH_RATIO = 1.2  # the most that scans of one block differ in their degrees of freedom


@dataclass(frozen=True)
class Identification:
    n: int
    correct: int
    accuracy: float
    idiff: float  # 100 x (within - between)
    p: float  # of the accuracy
    p_idiff: float
    chance: float = np.nan  # the accuracy that the blocks alone would give
    smallest_p: float = 0.0


@dataclass(frozen=True)
class Consistency:
    n: int
    within: float
    between: float
    t: float
    p: float
    smallest_p: float = 0.0


@dataclass(frozen=True)
class Identifiability:
    """Mean similarities for each participant; NaN without two scans that someone unrelated has."""

    own: Array
    others: Array

    @property
    def difference(self) -> Array:
        return self.own - self.others


def unit_rows(features: Array) -> Array:
    """Centre and scale rows in place, so that their products are correlations."""
    features -= features.mean(axis=1, keepdims=True)
    features *= divide(1, np.sqrt(np.einsum("nv,nv->n", features, features)))[:, None]
    return features


def identify(
    database: Array, targets: Array, n_permutations: int = 5000, seed: int = 0
) -> Identification:
    """Match each target to the database scan whose features correlate best with it.

    Both arrays are participants by features (such as Fisher z edges), in the same order.
    """
    if np.shape(database) != np.shape(targets) or not np.isfinite([database, targets]).all():
        raise ValueError("database and targets must be finite, and of the same shape")
    similarity = unit_rows(np.array(targets, float)) @ unit_rows(np.array(database, float)).T
    return score_matches(similarity, np.arange(len(similarity)), n_permutations, seed)


def like_scans(sites: Array, lengths: Array) -> Array:
    """A block number for each scan. A block's scans share a site and are about equally long.

    A site has its own connectome, and a longer scan is more like every other. Where either stays
    with a participant, it would pass for their identity.
    """
    blocks = np.empty(len(lengths), int)
    number, site, shortest = -1, None, 0.0
    for scan in np.lexsort((lengths, sites)):
        if sites[scan] != site or lengths[scan] > LENGTH_RATIO * shortest:
            number, site, shortest = number + 1, sites[scan], lengths[scan]
        blocks[scan] = number
    return blocks


def shuffles_within(blocks: Array, n_permutations: int, seed: int) -> Array:
    """Rows of orderings that move nothing out of its block, the first unshuffled."""
    orders = shuffles(len(blocks), n_permutations, seed)
    if len(np.unique(blocks)) == 1:
        return orders
    by_block = np.argsort(blocks[orders], axis=1, kind="stable")
    orders[:, np.argsort(blocks, kind="stable")] = np.take_along_axis(orders, by_block, axis=1)
    return orders


def score_matches(
    similarity: Array,
    families: Array,
    n_permutations: int,
    seed: int,
    blocks: Array | None = None,
    picked: Array | None = None,
) -> Identification:
    """``similarity`` is targets by database; pairs from one family do not count as between.

    Every database scan is a candidate, but labels are shuffled within the targets' ``blocks``.
    Each target takes its most similar scan, unless another rule that knows no labels has ``picked``.
    """
    n_people = len(similarity)
    blocks = np.zeros(n_people, int) if blocks is None else blocks
    picked = similarity.argmax(axis=1) if picked is None else picked
    orders = shuffles_within(blocks, n_permutations, seed)
    correct = np.sum(orders == picked, axis=1)
    own = similarity[np.arange(n_people), orders].mean(axis=1, dtype=float)
    within, between = _within_and_between([(similarity, families, blocks)])
    alike = blocks[:, None] == blocks
    return Identification(
        n_people,
        int(correct[0]),
        correct[0] / n_people,
        100 * (within - between),
        float(p_values(correct[0], correct)),
        float(p_values(own[0], own)),
        float(np.mean((blocks[picked] == blocks) / alike.sum(axis=1))),
        float(np.mean(np.all(orders == orders[0], axis=1))),
    )


def _within_and_between(pairs: list[tuple[Array, Array, Array]]) -> tuple[float, float]:
    """Mean similarity to oneself and to the unrelated people of one's block.

    Each pair of scans brings its similarity (participants by participants), families and blocks.
    Every participant weighs the same on both sides. If nobody shares a block, blocks are ignored.
    """
    use_blocks = any(len(np.unique(blocks)) < len(blocks) for _, _, blocks in pairs)
    own, total, weight = [], 0.0, 0.0
    for similarity, families, blocks in pairs:
        alike = blocks[:, None] == blocks if use_blocks else np.ones(similarity.shape, bool)
        n_others = alike.sum(axis=1) - 1
        weights = divide(alike & (families[:, None] != families), n_others[:, None])
        own.extend(np.diag(similarity)[n_others > 0].tolist())
        total += float(np.sum(weights * similarity))
        weight += float(weights.sum())
    return float(divide(sum(own), len(own), np.nan)), float(divide(total, weight, np.nan))


def identifiability(similarity: Array, scans: Array, families: Array) -> Identifiability:
    """``similarity`` is targets by database, and ``scans`` is as in `participant_consistency`.

    Every two kinds of scan count once in each direction. A participant's scan meets those of the
    unrelated people who have both kinds, as the target and as the database.
    """
    own, others, n_pairs = np.zeros((3, scans.shape[1]))
    for database, target in permutations(scans, 2):
        both = np.flatnonzero((database >= 0) & (target >= 0))
        square = similarity[np.ix_(target[both], database[both])].astype(float)
        unrelated = families[both, None] != families[both]
        if not unrelated.any():
            continue
        own[both] += np.diag(square)
        others[both] += np.mean((square + square.T) / 2, axis=1, where=unrelated)
        n_pairs[both] += 1
    return Identifiability(divide(own, n_pairs, np.nan), divide(others, n_pairs, np.nan))


def participant_consistency(
    similarity: Array,
    scans: Array,
    families: Array,
    n_permutations: int,
    seed: int,
    blocks: Array | None = None,
) -> Consistency | None:
    """Within against between participants, by shuffling who owns each kind of scan.

    ``scans`` is kinds of scan by participants: an index into ``similarity``, or -1. ``blocks`` has
    the same shape, and a scan is given only to the owner of another in its block.
    """
    blocks = np.zeros(scans.shape, int) if blocks is None else blocks
    present = scans >= 0
    owners = [
        shuffles_within(np.where(has, own, -1), n_permutations, seed + kind)
        for kind, (has, own) in enumerate(zip(present, blocks))
    ]
    null, unchanged = np.zeros(n_permutations + 1), np.ones(n_permutations + 1, bool)
    pairs = []
    for first, second in combinations(range(len(scans)), 2):
        both = present[first] & present[second]
        if both.any():
            left, right = owners[first][:, both], owners[second][:, both]
            null += similarity[scans[first][left], scans[second][right]].sum(axis=1, dtype=float)
            unchanged &= np.all(left == right, axis=1)
            square = similarity[np.ix_(scans[second, both], scans[first, both])]
            pairs.append((square, families[both], blocks[second, both]))
    n_repeated = int(np.sum(present.sum(axis=0) > 1))
    within, between = _within_and_between(pairs)
    if n_repeated < 2 or np.isnan(between):
        return None
    p = float(p_values(null[0], null))
    return Consistency(n_repeated, within, between, np.nan, p, float(unchanged.mean()))


@dataclass(frozen=True)
class OwnScans:
    """One participant's scans."""

    similarity: Array  # scans by scans
    tasks: Array
    lengths: Array  # in degrees of freedom
    circumstances: Array  # scans by whatever else makes scans alike, such as the session


def task_consistency(similarity: Array, scans: Array, tasks: Array) -> Consistency | None:
    """`compare_tasks`, for scans that differ in nothing but task and participant."""
    people = []
    for own in scans.T:
        rows = own[own >= 0]
        same = np.ones((len(rows), 1))
        people.append(OwnScans(similarity[np.ix_(rows, rows)], tasks[own >= 0], same[:, 0], same))
    return compare_tasks(people)


def compare_tasks(people: Iterable[OwnScans]) -> Consistency | None:
    """Is a scan more like its repeat than like another task? A one-sided paired t-test.

    The other task's scan must be a fair rival to the repeat: as long, and sharing the same
    circumstances with the first scan. It takes three participants who have such scans.
    """
    means = []
    for own in people:
        same_task = own.tasks[:, None] == own.tasks
        is_repeat = same_task & ~np.eye(len(same_task), dtype=bool)
        shared = own.circumstances[:, None] == own.circumstances
        # A shorter rival would favour the repeat, so less is allowed on that side.
        ratio = own.lengths / own.lengths[:, None]
        as_long = (ratio >= 0.98) & (ratio <= 1.1)
        equally_placed = np.all(shared[:, :, None] == shared[:, None], axis=-1)
        scan, repeat, rival = np.nonzero(
            is_repeat[:, :, None] & ~same_task[:, None] & as_long & equally_placed
        )
        if len(scan):
            means.append((own.similarity[scan, repeat].mean(), own.similarity[scan, rival].mean()))
    if len(means) < 3:
        return None
    within, between = np.array(means, float).T
    test = mean_test(within - between)
    return Consistency(
        len(means), within.mean(), between.mean(), float(test.t), float(test.p_greater)
    )


def intraclass_correlation(participants: Iterable[Array]) -> Array:
    """One-way ICC(1,1) of each edge, from each participant's scans by edges; numbers may differ."""
    counts, total, between, within = [], np.zeros(1), np.zeros(1), np.zeros(1)
    for scans in participants:
        mean = scans.mean(axis=0, dtype=float)
        counts.append(len(scans))
        total, between = total + len(scans) * mean, between + len(scans) * mean**2
        within = within + np.sum((scans - mean) ** 2, axis=0)
    n_people, n_scans = len(counts), sum(counts)
    between = (between - total**2 / n_scans) / (n_people - 1)
    within = within / (n_scans - n_people)
    typical = (n_scans - np.sum(np.square(counts)) / n_scans) / (n_people - 1)
    return divide(between - within, between + (typical - 1) * within, np.nan)


def group_consistency(first: Array, second: Array) -> Array:
    """Finn's group consistency of each edge, from rows made by `unit_rows`.

    It is the product of an edge's z scores in a participant's two scans, averaged over participants.
    """
    n_people, n_edges = first.shape
    return np.einsum("pe,pe->e", first, second, dtype=float) * n_edges / n_people


def differential_power(first: Array, second: Array) -> Array:
    """Finn's differential power of each edge, per participant, from rows made by `unit_rows`.

    P is how often an edge's product is larger with another participant's scan than with one's
    own, plus one on both sides of the fraction so that it is never 0; the power is the mean of
    -ln P. Whether a product is larger depends only on ranks, so no pairs are formed.
    """
    n_people = len(first)
    power = np.empty(first.shape[1])
    surprise = -np.log(np.arange(1, 2 * n_people) / (2 * n_people - 1))  # by the times beaten
    for span in spans(first.shape[1], 2**15 // n_people):
        a, b = np.ascontiguousarray(first[:, span].T), np.ascontiguousarray(second[:, span].T)
        beaten = np.zeros(a.shape, np.int32)
        for own, other in ((a, b), (b, a)):
            # A positive value is beaten by the ranks above, and a negative one by those below.
            beaten += np.abs(_ranks(other) - (own > 0) * np.int32(n_people - 1))
        power[span] = surprise.take(beaten).mean(axis=1)
    return power


def _ranks(rows: Array) -> Array:
    """Within each row, from 0. Flat indices are several times quicker than `put_along_axis`."""
    n_rows, width = rows.shape
    order = rows.argsort(axis=1)
    order += width * np.arange(n_rows)[:, None]
    ranks = np.empty(rows.size, np.int32)
    ranks[order.ravel()] = np.tile(np.arange(width, dtype=np.int32), n_rows)
    return ranks.reshape(rows.shape)
