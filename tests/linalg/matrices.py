"""Matrices whose graphs are awkward in different ways."""

import functools

import numpy as np
import scipy.sparse as sparse

import sap4jax as sx
from sap4jax.linalg.backend import Pattern


def grid(*sides):
    paths = [sparse.eye_array(n, k=1) + sparse.eye_array(n, k=-1) for n in sides]
    return sparse.csr_array(functools.reduce(sparse.kronsum, paths))


def star(leaves):
    return sparse.csr_array(
        (np.ones(leaves), (np.zeros(leaves), 1 + np.arange(leaves))), (leaves + 1,) * 2
    )


def pattern_of(matrix, clusters):
    upper = sparse.triu(matrix, format="csr")
    upper.sort_indices()
    return Pattern(upper.indptr, upper.indices, np.asarray(clusters)), upper.data


def definite(graph, sizes):
    """A random positive definite matrix whose nodes have `sizes` unknowns in turn."""
    clusters = np.repeat(np.arange(graph.shape[0]), np.resize(sizes, graph.shape[0]))
    coupled = (graph + sparse.eye_array(graph.shape[0])).toarray()[clusters][:, clusters] != 0
    upper = np.triu(np.random.default_rng(0).uniform(0.1, 1, coupled.shape) * coupled)
    matrix = upper + upper.T
    matrix += (0.1 - np.linalg.eigvalsh(matrix)[0]) * np.eye(len(matrix))
    return matrix, *pattern_of(matrix, clusters)


GRAPHS = {
    "one unknown": (sparse.csr_array((1, 1)), [1]),
    "diagonal": (sparse.csr_array((50, 50)), [1]),
    "apart": (sparse.block_diag([grid(7, 6), sparse.csr_array((3, 3)), star(30)]), [2]),
    "mixed": (grid(6, 5, 4), [3, 3, 3, 3, 6, 3, 1, 3, 3, 5]),
}


@functools.cache
def case(name):
    return definite(*GRAPHS[name])


def vectors(*shape):
    return np.random.default_rng(1).normal(size=shape)


def shifted(pattern, values, shift):
    return values - shift * (pattern.rows() == pattern.columns)


def solve(backend, values, rhs):
    return backend.solve(backend.factor(values), rhs)


IN_TURN, IN_BATCHES = sx.DeviceSolver(accelerator=False), sx.DeviceSolver(accelerator=True)


SIDE = 100


@functools.cache
def membrane():
    """A model with a tree deep enough for several phases."""
    matrix = 4 * sparse.eye_array(SIDE**2) - grid(SIDE, SIDE)
    return matrix, *pattern_of(matrix, np.arange(SIDE**2))
