"""Whole searches by the paper's distance, in steps so short that each one has to resume."""

from stoc_core.distance import search


def finished(searching, space):
    while not searching.step(space, 2):
        pass
    return searching


def around(space, node, tau, limit):
    return finished(search.around(space, node, tau, as_paper=True), space).found(limit)


def similar(space, node, top):
    return finished(search.Scan(space, node, as_paper=True), space).found(top)
