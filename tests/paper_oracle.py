"""The formulas of arXiv 2312.14588 in plain NumPy, with the paper's own indices.

Compartments count from 1: V[1..s-1] is the seed and V[s..ℓ+s-1] the bulk. Indices wrap around.
"""

import math

import numpy as np


def hypergeometric_mean(population, successes, draws):
    return draws * successes / population


def hypergeometric_variance(population, successes, draws):
    share = successes / population
    return draws * share * (1 - share) * (1 - (draws - 1) / (population - 1))


class PaperRing:
    """A ring design as the paper sees it, read from its matrix and its seed's counts."""

    def __init__(self, design, parameters, part=0):
        graph, span = design._spans[part]
        self.span, self.p = span, parameters
        self.ell, self.s, self.m = (
            parameters.compartments,
            parameters.window,
            parameters.coupled_pools,
        )
        self.draws = parameters.pool_size // self.s
        self.length = self.ell + self.s - 1
        self.bulk = range(self.s, self.ell + self.s)
        matrix = design.matrix().toarray()[span]
        self.member, self.total_pools = matrix[: self.m], matrix[self.m :]

        # The design lists its groups from F[s] on.
        self._groups = np.roll(np.arange(self.m).reshape(self.length, -1), self.s - 1, axis=0)
        self.seed_positives, self.seed_counts = {}, {}
        for i, (positives, counts) in enumerate(graph.seed_shares(), start=1):
            self.seed_positives[i], self.seed_counts[i] = positives, np.zeros(self.m)
            self.seed_counts[i][np.concatenate([self.F(i + j) for j in range(self.s)])] = counts

    def wrap(self, i):
        return (i - 1) % self.length + 1

    def F(self, i):
        return self._groups[self.wrap(i) - 1]

    def V(self, i):
        """The items of a bulk compartment: those of its pool A_i."""
        return np.flatnonzero(self.total_pools[self.bulk.index(self.wrap(i))])

    def size(self, i):
        return len(self.V(i)) if self.wrap(i) in self.bulk else math.ceil(self.p.n / self.ell)

    def k(self, i, counts):
        """k[i], from A_i or from the known seed."""
        i = self.wrap(i)
        return counts[self.m + i - self.s] if i in self.bulk else self.seed_positives[i]

    def share(self, r, labels):
        """For each pool a, the sum of the labels in ∂a ∩ V[r]."""
        r = self.wrap(r)
        if r not in self.bulk:
            return self.seed_counts[r]
        return self.member[:, self.V(r)] @ labels[self.V(r)]

    def neighbours(self, i, j):
        """Whether each x of V[i] (rows) is in each pool of F[i + j]."""
        return self.member[np.ix_(self.F(i + j), self.V(i))].T

    def degree(self, i, j):
        """Δ_x[j] for each x of V[i]."""
        return self.neighbours(i, j).sum(axis=1)

    def mean_degree(self, i):
        """Δ"""
        return self.p.pool_size * self.m / (self.length * self.size(i))

    def unexplained(self, i, j, counts, estimate):
        """U_x^j for each x of V[i]. The paper's measurements include the seed; real ones do not."""
        measured = counts[: self.m] + sum(self.seed_counts.values())
        explained = sum(self.share(r, estimate) for r in range(i - self.s + j + 1, i))
        return self.neighbours(i, j) @ (measured - explained)[self.F(i + j)]

    def centring(self, i, j, counts):
        """M_x^j for each x of V[i]."""
        return self.degree(i, j) * sum(
            (self.draws - (r == 0)) * self.k(i + r, counts) / (self.size(i + r) - (r == 0))
            for r in range(j + 1)
        )

    def scale(self, i, j):
        return (j + 1) * self.mean_degree(i) / self.s * math.sqrt(self.p.k / self.m)

    def scores(self, i, counts, estimate):
        """N_x for each x of V[i]."""
        return sum(
            (self.unexplained(i, j, counts, estimate) - self.centring(i, j, counts))
            / self.scale(i, j)
            for j in range(self.s)
        )

    def threshold(self):
        return self.p.alpha * math.sqrt(self.m / self.p.k) * math.log(self.s)

    def hypergeometrics(self, i, j, label, counts):
        """The (N, K, n) of H^(r:j) for r = 0..j, for an item of V[i] with this label."""
        own = (self.size(i) - 1, self.k(i, counts) - label, self.draws - 1)
        later = [(self.size(i + r), self.k(i + r, counts), self.draws) for r in range(1, j + 1)]
        return [own, *later]

    def decode(self, counts, method):
        """The labels and scores of Algorithm 1, or of "ranked", which takes the k[i] highest."""
        estimate, scores = np.zeros(self.p.n, dtype=int), np.zeros(self.p.n)
        for i in self.bulk:
            items = self.V(i)
            scores[items] = self.scores(i, counts, estimate)
            if method == "scient":
                estimate[items] = scores[items] > self.threshold()
            else:
                estimate[items[np.argsort(-scores[items])[: self.k(i, counts)]]] = 1
        return estimate, scores
