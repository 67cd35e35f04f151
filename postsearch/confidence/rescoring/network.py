"""A small neural network that corrects the linear score, for experiments large enough to show how features interact."""

import warnings

import numpy as np
from pydantic import BaseModel, ConfigDict
from threadpoolctl import threadpool_limits

# What `fit_network` takes seconds to import
NETWORK_MODULES = ("sklearn.neural_network", __name__)

# Outside these log-odds a hit is plainly wrong or plainly right, and teaches the network nothing.
_DOUBTFUL = (-2.5, 8.0)
_UNITS = 16
_STEPS = 30
_PENALTY = 4.0
_MOST_EXAMPLES = 10_000
_FEWEST_OF_A_LABEL = 50
_SMALLEST_SPREAD = 0.3
_SHARE = 0.5  # of the network in the final score
_LARGEST_CORRECTION = 2.0


class Network(BaseModel):
    """One hidden layer of rectified units, giving the log-odds of a target against a decoy."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    hidden: list[list[float]]  # by feature, with the linear score last, and by unit
    hidden_intercepts: list[float]
    output: list[float]
    output_intercept: float

    def correction(self, matrix: np.ndarray, linear: np.ndarray) -> np.ndarray:
        linear = np.clip(linear, *_DOUBTFUL)
        units = np.maximum(np.column_stack([matrix, linear]) @ np.array(self.hidden) + self.hidden_intercepts, 0)
        # Half of the wrong hits are targets, so the linear model puts a target's odds at 1 + exp(score).
        difference = units @ np.array(self.output) + self.output_intercept - np.logaddexp(0, linear)
        return np.clip(_SHARE * difference, -_LARGEST_CORRECTION, _LARGEST_CORRECTION)


def fit_network(
    matrix: np.ndarray, linear: np.ndarray, is_decoy: np.ndarray, weight: np.ndarray, seed: int
) -> Network | None:
    """None where the linear score leaves too little in doubt."""
    rows = np.flatnonzero((linear > _DOUBTFUL[0]) & (linear < _DOUBTFUL[1]))
    rows = np.random.default_rng(seed).permutation(rows)[:_MOST_EXAMPLES]
    if np.bincount(is_decoy[rows], minlength=2).min() < _FEWEST_OF_A_LABEL:
        return None
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    inputs = np.column_stack([matrix[rows], linear[rows]])
    varied = np.ptp(inputs, axis=0) > 0
    centre, spread = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), _SMALLEST_SPREAD)
    classifier = MLPClassifier((_UNITS,), solver="lbfgs", max_iter=_STEPS, alpha=_PENALTY, random_state=seed)
    # Stopping early is meant. The imports may have loaded a second BLAS, which an earlier limit does not cover.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning), threadpool_limits(1):
        classifier.fit(((inputs - centre) / spread)[:, varied].astype(np.float32), ~is_decoy[rows], weight[rows])
    hidden = np.zeros((len(varied), _UNITS))
    hidden[varied] = classifier.coefs_[0] / spread[varied, None]
    return Network(
        hidden=hidden.tolist(),
        hidden_intercepts=(classifier.intercepts_[0] - centre @ hidden).tolist(),
        output=classifier.coefs_[1].ravel().tolist(),
        output_intercept=classifier.intercepts_[1].item(),
    )
