"""The approximate master equations of nonlinear SIS contagion (St-Onge and others).

They depend only on the distributions of degrees (m) and edge sizes (n). Arrays have a row for
each size and a column for each number i of infected members.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import InputError, real_number
from .._core.hypergraph import Hypergraph
from .._core.models import ANY_UNDIRECTED
from .._core.side import Array
from ._engine.common import Data
from ._engine.declarations import Declaration, Runs, declares, require_fit
from ._engine.portions import evaluate, one_by_one

_LARGEST_DENSE = 1000  # equations whose whole Jacobian is formed


class _Distributions:
    def __init__(self, hypergraph: Hypergraph) -> None:
        from scipy.special import gammaln

        sizes = hypergraph.sizes()
        if not (sizes > 1).any():
            raise InputError("SIS contagion needs an edge with at least two nodes")
        self.m, counts = np.unique(hypergraph.degrees(), return_counts=True)
        self.g = counts / counts.sum()
        sizes, counts = np.unique(sizes, return_counts=True)
        self.n, self.p = sizes[:, None], (counts / counts.sum())[:, None]
        self.i = np.arange(sizes.max() + 1)
        self.susceptible = np.maximum(self.n - self.i, 0)
        self.log_factorial = gammaln(self.i + 1)
        log_choose = gammaln(self.n + 1) - self.log_factorial - gammaln(self.susceptible + 1)
        self.log_choose = np.where(self.i <= self.n, log_choose, -np.inf)
        self.mean_size = float((self.p * self.n).sum())
        self.excess = float(self.g @ (self.m * (self.m - 1)) / (self.g @ self.m))

    def beta(self, rate: float, exponent: float) -> Array:
        rate, exponent = real_number("rate", rate, 0), real_number("exponent", exponent, 0)
        return rate * (self.i > 0) * self.i.astype(float) ** exponent

    def pressure(self, beta: Array, f: Array) -> float:
        """r: the mean rate at which an edge infects one of its susceptible members."""
        weights = self.p * self.susceptible * f
        return float((weights * beta).sum() / weights.sum()) if weights.sum() > 0 else 0.0

    def from_elsewhere(self, r: float, s: Array) -> float:
        """theta: the rate at which a susceptible member is infected through its other edges."""
        stubs = self.g * self.m * s
        return float(r * (stubs @ (self.m - 1)) / stubs.sum()) if stubs.sum() > 0 else 0.0

    def response(self, beta: Array, r: float) -> float:
        """Phi(r): the pressure in the stationary state that pressure r would bring about."""
        theta = self.from_elsewhere(r, 1 / (1 + self.m * r))
        with np.errstate(divide="ignore"):
            log_f = self.log_choose + np.r_[0, np.cumsum(np.log(beta[:-1] + theta))]
        f = np.exp(log_f - log_f.max(axis=1, keepdims=True))
        return self.pressure(beta, f / f.sum(axis=1, keepdims=True))

    def invasion(self, exponent: float) -> float:
        from scipy.optimize import brentq
        from scipy.special import logsumexp

        if self.excess == 0:
            return math.inf  # no node is in two edges
        weights = self.excess / self.mean_size * self.p * self.susceptible * (self.i > 0)
        terms = self.log_choose + exponent * self.log_factorial
        return math.exp(
            brentq(lambda x: logsumexp(terms + self.i * x, b=weights), -700, 700, xtol=1e-14)
        )

    def curvature(self, exponent: float) -> float:
        """Half of Phi''(0) at the invasion threshold. Above 0, the transition is discontinuous."""
        rate, i = self.invasion(exponent), self.i[1:]
        beta = self.beta(rate, exponent)[1:]
        a = np.exp(
            self.log_choose[:, 1:] + (i - 1) * math.log(rate) + exponent * self.log_factorial[:-1]
        )
        b = np.r_[0, np.cumsum(1 / beta[:-1])]
        flow = self.p * beta * self.susceptible[:, 1:] * a
        within = (flow * (b - a.sum(axis=1, keepdims=True))).sum() / flow.sum()
        m, g = self.m.astype(float), self.g
        degrees = g @ m**2 / (g @ m) - g @ (m**2 * (m - 1)) / (g @ (m * (m - 1)))
        return float(self.excess * (within + (self.p * i * a).sum() / self.mean_size) + degrees)


def _invasion_threshold(hypergraph: Hypergraph, exponent: float) -> float:
    return _Distributions(hypergraph).invasion(real_number("exponent", exponent, 0))


@declares(Declaration(title="invasion threshold", takes=ANY_UNDIRECTED, command=False))
def invasion_threshold(hypergraph: Data, exponent: float = 1.0) -> Any:
    """The infection rate above which a few infected nodes start an epidemic.

    It is for the contagion of `simulate_sis`, and comes from its master equations, which know only
    the degrees and sizes. Low means that the hypergraph is easily invaded, and high that it
    resists.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.
    exponent
        On the number of an edge's infected members.

    Returns
    -------
    float

    References
    ----------
    St-Onge and others (2022), Communications Physics 5, 25.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> round(nd.analysis.invasion_threshold(H), 2)
    0.46
    """
    require_fit(invasion_threshold, hypergraph)
    return evaluate(
        hypergraph, one_by_one(lambda sample: _invasion_threshold(sample, exponent)), threaded=False
    )


def _bistability_threshold(hypergraph: Hypergraph) -> float:
    from scipy.optimize import brentq

    model = _Distributions(hypergraph)
    if model.excess > 0 and model.curvature(0) < 0:
        for high in np.arange(0.5, 30.1, 0.5):
            if model.curvature(high) > 0:
                return float(brentq(model.curvature, high - 0.5, high))
    return math.nan


@declares(Declaration(title="bistability threshold", takes=ANY_UNDIRECTED, command=False))
def bistability_threshold(hypergraph: Data) -> Any:
    """How strongly infected members must reinforce each other for an epidemic to start with a jump.

    In the contagion of `simulate_sis`, this is the exponent above which the transition is
    discontinuous. Low means that the hypergraph is prone to sudden outbreaks, and high that they
    grow smoothly with the rate. It is NaN if there is none below 30.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.

    Returns
    -------
    float

    References
    ----------
    St-Onge and others (2022), Communications Physics 5, 25.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [1, 2, 3], [0, 2, 3]], directed=False)
    >>> round(nd.analysis.bistability_threshold(H), 2)
    3.12
    """
    require_fit(bistability_threshold, hypergraph)
    return evaluate(hypergraph, one_by_one(_bistability_threshold), threaded=False)


class StationaryStates(NamedTuple):
    prevalence: Array  # ascending, from the state with no infection
    stable: Array


def _stationary_states(hypergraph: Hypergraph, rate: float, exponent: float) -> StationaryStates:
    from scipy.optimize import brentq

    model = _Distributions(hypergraph)
    beta = model.beta(rate, exponent)

    def surplus(log_r: float) -> float:
        return model.response(beta, math.exp(log_r)) / math.exp(log_r) - 1

    grid = np.linspace(math.log(1e-12), math.log(2 * beta.max() + 1e-11), 600)
    growing = np.array([surplus(log_r) > 0 for log_r in grid])
    crossings = np.flatnonzero(growing[1:] != growing[:-1])
    roots = np.exp([brentq(surplus, grid[k], grid[k + 1], xtol=1e-13) for k in crossings])
    prevalence = [model.g @ (model.m * r / (1 + model.m * r)) for r in roots]
    return StationaryStates(np.r_[0.0, prevalence], np.r_[not growing[0], growing[crossings]])


@declares(
    Declaration(
        title="stationary states",
        takes=ANY_UNDIRECTED,
        runs=Runs.ONE_BY_ONE,
        command=False,
        example=lambda _: {"rate": 0.5},
    )
)
def sis_stationary_states(hypergraph: Data, rate: float, exponent: float = 1.0) -> Any:
    """Each infected share at which the contagion of `simulate_sis` can rest, and whether it is
    stable.

    They come from its master equations, which know only the degrees and sizes. A high stable value
    is a lasting epidemic. If the lowest, 0, is stable too, only a large outbreak takes hold.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.
    rate
        Of infection, where that of recovery is 1.
    exponent
        On the number of an edge's infected members.

    Returns
    -------
    named tuple
        The arrays `prevalence` and `stable`.

    References
    ----------
    St-Onge and others (2022), Communications Physics 5, 25.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.sis_stationary_states(H, 2.0).stable.tolist()
    [False, True]
    """
    require_fit(sis_stationary_states, hypergraph)
    return evaluate(
        hypergraph,
        one_by_one(lambda sample: _stationary_states(sample, rate, exponent)),
        threaded=False,
    )


def _trajectory(
    hypergraph: Hypergraph, rate: float, exponent: float, times: Any, initial: float
) -> Array:
    from scipy.integrate import solve_ivp
    from scipy.stats import binom

    model, times = _Distributions(hypergraph), np.asarray(times, float)
    beta, initial = model.beta(rate, exponent), real_number("initial", initial, 0, 1)
    if (
        times.ndim != 1
        or not len(times)
        or not (times[0] >= 0 and (np.diff(times) > 0).all() and times[-1] < math.inf)
    ):
        raise InputError("times must be a list of ascending times from 0 on")
    n_degrees = len(model.m)

    def slope(_: float, state: Array) -> Array:
        s, f = state[:n_degrees], state[n_degrees:].reshape(model.susceptible.shape)
        r = model.pressure(beta, f)
        up, down = model.susceptible * (beta + model.from_elsewhere(r, s)) * f, model.i * f
        change = -up - down
        change[:, 1:] += up[:, :-1]
        change[:, :-1] += down[:, 1:]
        return np.r_[1 - s - model.m * r * s, change.ravel()]

    start = np.r_[np.full(n_degrees, 1 - initial), binom.pmf(model.i, model.n, initial).ravel()]
    # What makes the equations stiff is the flow between neighbouring counts of infected members.
    band = {"lband": 1, "uband": 1} if len(start) > _LARGEST_DENSE else {}
    solution = solve_ivp(
        slope, (0, max(times[-1], 1e-9)), start, "LSODA", times, rtol=1e-8, atol=1e-12, **band
    )
    if not solution.success:
        raise RuntimeError(f"the master equations could not be integrated: {solution.message}")
    return model.g @ (1 - solution.y[:n_degrees])


@declares(
    Declaration(
        title="prevalence",
        takes=ANY_UNDIRECTED,
        is_ordered=True,
        entry="record",
        command=False,
        example=lambda _: {"rate": 0.5, "exponent": 1, "times": [0, 1]},
    )
)
def sis_trajectory(
    hypergraph: Data, rate: float, exponent: float, times: Any, *, initial: float = 0.01
) -> Any:
    """The infected share of the nodes over time, in the contagion of `simulate_sis`.

    It comes from integrating the master equations to the ascending `times`. It ends high if the
    epidemic lasts, and low, at 0, if it dies out.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.
    rate
        Of infection, where that of recovery is 1.
    exponent
        On the number of an edge's infected members.
    times
        From 0 on.
    initial
        The share of the nodes that start infected.

    Returns
    -------
    numpy.ndarray
        The prevalence at each time.

    References
    ----------
    St-Onge and others (2022), Communications Physics 5, 25.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.sis_trajectory(H, 2.0, 1.0, [0, 10]).round(2)
    array([0.01, 0.8 ])
    """
    require_fit(sis_trajectory, hypergraph)
    return evaluate(
        hypergraph,
        one_by_one(lambda sample: _trajectory(sample, rate, exponent, times, initial)),
        threaded=False,
    )
