"""The NuDHy paper's analyses, and the field's usual statistics.

Node scores follow `H.nodes`. An Ensemble in place of a Hypergraph adds a leading sample axis, or
gives a list where the samples' results differ in shape. Undefined values are NaN.
"""

from ._affinity import affinity, affinity_baseline, affinity_ratio, homophily, homophily_ratio
from ._assortativity import assortativity
from ._centrality import authorities, hubs, pagerank
from ._clustering import closure, clustering
from ._contagion import simulate_sis
from ._cooccurrence import cooccurrence
from ._coreness import hypercoreness
from ._counts import interaction_entropy, links, weighted_nodf
from ._diversity import beta_diversity, faith_pd, mntd, mpd
from ._edge_motifs import edge_motifs
from ._groups import arsd, frequent_itemsets, structural_entropy
from ._laplacian import laplacian, laplacian_spectrum, spectral_distance
from ._master_equations import (
    bistability_threshold,
    invasion_threshold,
    sis_stationary_states,
    sis_trajectory,
)
from ._motifs import directed_motifs, motifs
from ._overlaps import c_score, exclusivity, intersection_counts, nodf
from ._rankings import kendall, ndcg, spearman
from ._reciprocity import edge_reciprocity, reciprocity
from ._rich_club import rich_club
from ._simpliciality import simpliciality
from ._trade import eci, fitness, genepy, pci, quality, rca
from ._triads import triad_census, triangles

__all__ = [
    "affinity",
    "affinity_baseline",
    "affinity_ratio",
    "arsd",
    "assortativity",
    "authorities",
    "beta_diversity",
    "bistability_threshold",
    "c_score",
    "closure",
    "clustering",
    "cooccurrence",
    "directed_motifs",
    "eci",
    "edge_motifs",
    "edge_reciprocity",
    "exclusivity",
    "faith_pd",
    "fitness",
    "frequent_itemsets",
    "genepy",
    "homophily",
    "homophily_ratio",
    "hubs",
    "hypercoreness",
    "interaction_entropy",
    "intersection_counts",
    "invasion_threshold",
    "kendall",
    "laplacian",
    "laplacian_spectrum",
    "links",
    "mntd",
    "motifs",
    "mpd",
    "ndcg",
    "nodf",
    "pagerank",
    "pci",
    "quality",
    "rca",
    "reciprocity",
    "rich_club",
    "simpliciality",
    "simulate_sis",
    "sis_stationary_states",
    "sis_trajectory",
    "spearman",
    "spectral_distance",
    "structural_entropy",
    "triad_census",
    "triangles",
    "weighted_nodf",
]
