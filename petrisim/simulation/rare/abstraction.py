"""A Markov chain of the zones, estimated from the records of the pilot run, and the importance that follows from it.

The best importance of a state is the score that is still to be expected from it. Taking it from a simpler model that is
solved first is the idea of Wagner and Haghighat (1998), "Automated variance reduction of Monte Carlo shielding
calculations using the discrete ordinates adjoint function".
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from petrisim.engine.rare.tree import FIRST_KIND, FIRST_ZONE, OTHER, SLOT_BITS, STAY, PathTree
from petrisim.simulation.statistics.per_history import Floats

# A zone is common if all histories visit it about equally often: this is the squared mean over the mean square.
_COMMON = 0.8
_OFTEN = 0.1  # per history
_LEAK = 0.05  # visits; it keeps a loop from looking endless when no path has left it yet
_MAX_IMPORTANCE = 1e140  # the square of its weight must not underflow
_MOST_ATTEMPTS = 32  # for each copy that is expected


def ratio(a: Floats | float, b: Floats | float) -> Floats:
    """It is 0 where the divisor is 0."""
    return np.divide(a, b, out=np.zeros(np.broadcast(a, b).shape), where=b > 0)


class Abstraction:
    """Arrays over exits have a row for each zone. Their column STAY stands for the zone itself."""

    def __init__(self, tree: PathTree, histories: int) -> None:
        self.tree, zones, kinds = tree, tree.zone_count, len(tree.array("kinds"))
        self.records = records = tree.array("records")[: zones * kinds].reshape(zones, kinds).copy()
        seen = tree.array("zone_records")[:zones].copy()
        self.hits, self.times = records["hits"], seen["hours"]
        self.late_ends, self.late_chances = seen["late_ends"], ratio(seen["late_chances"], seen["late_steps"])
        masses = np.hstack([self.hits[:, :FIRST_KIND], records["hazard"][:, FIRST_KIND:]])
        self.visits = masses.sum(axis=1)
        self.probabilities = masses / (self.visits[:, None] + _LEAK)
        self.probabilities[:, STAY] = 1.0
        self.counts = np.hstack([self.visits[:, None], self.hits[:, OTHER:]])  # how often each exit was observed
        self.is_unseen = (self.counts == 0) & (np.arange(kinds) >= FIRST_KIND)  # firings that no path has taken

        crude = seen["visits"] / histories
        self.is_common = ratio(crude * crude, seen["squares"] / histories) >= _COMMON
        # Only more histories would bring more paths to the deadline of a common zone, so they must reach it often.
        self.is_common &= crude * ratio(self.hits[:, :FIRST_KIND].sum(axis=1), self.visits) >= _OFTEN
        keys, amounts = (tree.array(name)[: tree.tally_count] for name in ("tally_keys", "tallies"))
        exits, targets = keys >> SLOT_BITS, (keys << 64 - SLOT_BITS) >> 64 - SLOT_BITS
        means = ratio(amounts, self.counts.ravel()[exits])
        is_score = targets < 0
        shape = zones * kinds, len(tree.array("totals")) // len(tree.array("paths"))
        self.scores = sparse.csr_array((means[is_score], (exits[is_score], ~targets[is_score])), shape)
        # An excursion ends at a common zone, since the history itself samples what follows.
        leads = ~is_score & ~self.is_common[np.maximum(targets, 0)]
        exits, targets, means = exits[leads], targets[leads], means[leads]
        self._links = sparse.csr_array((means, (exits, targets)), (zones * kinds, zones))
        moves = sparse.csc_array((means * self.probabilities.ravel()[exits], (exits // kinds, targets)), (zones, zones))
        # Pivots on the diagonal subtract almost nothing, so the smallest values keep their relative accuracy.
        options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
        self._factors = splu(sparse.identity(zones, format="csc") - moves, **options)
        self.size = int(self._factors.nnz)
        sources = np.where(self.is_common, crude, 0.0)
        sources[0] = 1.0
        # How often a crude history takes each exit, and what each statistic gets from this way to fail.
        self.flux: Floats = np.maximum(self._factors.solve(sources, "T"), 0.0)[:, None] * self.probabilities
        self.totals: Floats = self.flux.ravel() @ self.scores
        self.common_totals: Floats = (self.flux * self.is_common[:, None]).ravel() @ self.scores

    def rewards(self, scales: Floats) -> Floats:
        """The mean score on each exit, summed over the statistics with these factors."""
        rewards, is_unseen = np.reshape(self.scores @ scales, self.flux.shape), self.is_unseen
        # A firing that no path has taken in one zone is expected to score as it does in the others.
        return np.where(is_unseen, ratio(rewards.sum(axis=0), np.sum(~is_unseen, axis=0)), rewards)

    def values(self, rewards: Floats) -> Floats:
        """The reward to be expected from each exit until the end of its excursion."""
        in_zone = np.maximum(self._factors.solve((self.probabilities * rewards).sum(axis=1)), 0.0)
        values: Floats = rewards + (self._links @ in_zone).reshape(rewards.shape)
        values[:, STAY] = in_zone
        return values

    def set_importance(self, rewards: Floats) -> None:
        """A history then has about as many paths on each exit as its flux times its reward, or more."""
        # Powers of 2 spare needless splitting, and give the same digits on machines that round differently.
        wanted = np.exp2(np.round(np.log2(np.clip(self.values(rewards), 1.0, _MAX_IMPORTANCE))))
        importance = np.where(self.is_common, 1.0, wanted[:, STAY])
        boosts = np.maximum(wanted / importance[:, None], 1.0)
        boosts[:, :FIRST_KIND] = boosts[:FIRST_ZONE] = 1.0
        members = self.tree.array("kinds")["count"]
        hazards = self.records["hazard"] * (members > 0)
        mean_rate = ratio(hazards, self.times[:, None])
        usual_rate = np.maximum(members * ratio(self.records["squares"], hazards), mean_rate)
        attempts = (boosts - 1) * np.minimum(usual_rate, _MOST_ATTEMPTS * mean_rate)
        attempts = np.where(attempts > 0, np.exp2(np.round(2 * np.log2(np.maximum(attempts, 1e-300))) / 2), 0.0)
        boosts[(self.times[:, None] > 0) & (attempts == 0)] = 1.0
        zones, exits = self.tree.array("zones")[: len(boosts)], self.tree.array("exits")[: boosts.size]
        zones["importance"][FIRST_ZONE:], zones["attempt_rate"] = importance[FIRST_ZONE:], attempts.sum(axis=1)
        exits["boost"], exits["attempt_rate"] = boosts.ravel(), attempts.ravel()
