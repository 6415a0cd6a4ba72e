"""What each method went by when it placed a node, in its own figures and in words."""

from typing import NamedTuple

import numpy as np

from stoc_core.distance.metric import measure, within
from stoc_core.explain.context import ExplainContext
from stoc_core.explain.fits import Fits, GroupFit
from stoc_core.methods.blend.published import PublishedBlend
from stoc_core.methods.blend.scoring import Claim, Claims, Obstacle, Scoring
from stoc_core.methods.components.options import ComponentsOptions
from stoc_core.methods.findings import Shares
from stoc_core.storage.arrays import NONE
from stoc_core.storage.hashing import Purpose, draw

_SUGGESTING = 1000
"""The communities of so many members are tried, where a node may join one without a link."""
_ROUNDING = 1e-6

_OBSTACLES: dict[Obstacle, str] = {
    "together": "The option together binds it to a node here.",
    "max_size": "The runner-up has as many members as max_size allows.",
    "count": "It is the last member here, and the option communities keeps their number.",
    "clique": "Its community is a closed clique, which is never divided.",
    "unrelated": "It has next to no link to the runner-up, and is not like it either.",
    "margin": "The gain is too small to move for: close calls are not left to flip to and fro.",
    "connected": "It has not been moved, and with the option connected it may hold others here.",
    "carriers": "It would gain only by moving with its own carriers, which has not been tried.",
    "search": "It has not been looked at again since the communities around it last changed.",
}
_PAPERS = {
    "bcmag": "bcmag embeds links and values together, and put it with the nearest centre there.",
    "sa-cluster": "sa-cluster put it with the central member that its random walks reach most.",
    "clamp": "clamp gives it a share in each community, by how near it is to their centres.",
    "hascop": "hascop gives it a share in the communities whose links and values resemble its own.",
}
_BETWEEN_RUNS = "A node that came after the last run follows its neighbours, or else its values."

Figures = dict[str, float]


class Verdict(NamedTuple):
    own: GroupFit
    runner_up: GroupFit | None
    reason: str
    own_figures: Figures
    rival_figures: Figures | None
    obstacle: str | None
    """Why the node is not in a runner-up that scores higher."""
    is_estimate: bool
    """Of the scores."""


def verdict_on(context: ExplainContext, node: int, fits: Fits) -> Verdict:
    if isinstance(model := context.model, PublishedBlend) and context.learned:
        scoring = Scoring(
            context.space.graph, model, context.level, context.learned.places_isolated
        )
        return _by_objective(context, scoring, node, fits)
    if context.findings and context.findings.memberships:
        return _by_memberships(context, context.findings.memberships, node, fits)
    own, rival = fits.own_and_best()
    is_estimate = fits.estimates_links or fits.estimates_likeness
    verdict = Verdict(own, rival, "", {}, {} if rival else None, None, is_estimate)
    if isinstance(context.options, ComponentsOptions):
        return verdict._replace(reason=_connection(context, fits))
    if context.options.has_seeds:
        return _with_seeds(context, node, verdict)
    method = context.options.method
    obstacle = f"These scores describe the result. {method} does not optimise them."
    return verdict._replace(
        reason=_of_paper(method), obstacle=obstacle if _is_outscored(own, rival) else None
    )


def _is_outscored(own: GroupFit, rival: GroupFit | None) -> bool:
    return rival is not None and rival.score > own.score + _ROUNDING


def _of_paper(method: str) -> str:
    return f"{_PAPERS.get(method, f'The last run of {method} put it here.')} {_BETWEEN_RUNS}"


def _connection(context: ExplainContext, fits: Fits) -> str:
    ignored = " Carriers above max_degree connect nothing." if context.max_degree else ""
    if context.communities.sizes[fits.home] == 1:
        return f"No path leads from it to another member.{ignored}"
    return f"A path leads from it to every other member here, and to no member elsewhere.{ignored}"


def _by_objective(context: ExplainContext, scoring: Scoring, node: int, fits: Fits) -> Verdict:
    """The two scores add up to 1. They differ by the lead of one, relative to the node's worth."""
    communities = context.communities
    usual = context.baseline(context.partition_of(communities.group_of[[node]])).background
    suggested = usual.nodes[:_SUGGESTING]
    claims = scoring.claims(node, suggested, communities.ids_of)
    own, rival, is_alone = claims.own, claims.rival, communities.sizes[fits.home] == 1
    firmness = float(not is_alone or fits.has_links)
    if rival:
        firmness = min(max(0.5 + (own.gain - rival.gain) / claims.worth / 2, 0), 1)
    if not rival or (firmness == 1 and not rival.link_weight):
        fit = fits.of(fits.home)[0]._replace(score=firmness)
        reason = _gains_in_words(claims._replace(rival=None), is_alone)
        return Verdict(fit, None, reason, _gains(own), None, None, claims.is_estimate)
    here, there = fits.of(fits.home, rival.group)
    here, there = here._replace(score=firmness), there._replace(score=1 - firmness)
    obstacle = _OBSTACLES[claims.obstacle] if _is_outscored(here, there) else None
    reason = _gains_in_words(claims, is_alone)
    return Verdict(here, there, reason, _gains(own), _gains(rival), obstacle, claims.is_estimate)


def _gains(claim: Claim) -> Figures:
    return {
        "gain": claim.gain,
        "linkWeight": claim.link_weight,
        "linkGain": claim.by_links,
        "attributeGain": claim.by_attributes,
    }


def _gains_in_words(claims: Claims, is_alone: bool) -> str:
    own, rival, count = claims.own, claims.rival, claims.companions
    if is_alone and not own.link_weight and not rival:
        return "No other community has a claim on it, by links or by attributes, so it is alone."
    carriers = "the carrier" if count == 1 else f"the {count:,} carriers"
    who = f"It counts as one with {carriers} that no other member links to. " if count else ""
    parts = f"{own.by_links:.2f} by links and {own.by_attributes:.2f} by attributes"
    parts = parts if abs(own.by_attributes) >= 0.005 else "all by links"
    here = (
        f"Allowing for the community's size, it adds {own.gain:.2f} to the method's score, {parts}."
    )
    if is_alone and not own.link_weight:
        here = f"Standing alone, it adds {own.gain:.2f} to the method's score."
    if not rival:
        return f"{who}{here} No other community comes close."
    return f"{who}{here} In the runner-up it would add {rival.gain:.2f}."


def _with_seeds(context: ExplainContext, node: int, verdict: Verdict) -> Verdict:
    """A group is the slot of its seed."""
    space, own, rival = context.space, verdict.own, verdict.runner_up
    seeds = np.array([own.group, (rival or own).group], np.int32)
    distances = measure(space.metric, np.full(2, node, np.int32), seeds)[:, 0]
    (here, there), tau = distances.tolist(), space.tuned.tau
    if own.group == node:
        reason = "It is the seed: no community had taken it in when its turn came."
    else:
        reason = (
            f"It lies {here:.3g} from the seed {space.graph.captions(seeds)[0]}, within tau "
            f"({tau:.3g}), and no earlier seed's community reached it."
        )
    turns = draw(space.graph.keys.hashes[seeds], space.tuned.seed, Purpose.SEED_ORDER)
    if not _is_outscored(own, rival):
        obstacle = None
    elif not within(distances, tau)[1]:
        obstacle = f"It lies {there:.3g} from the runner-up's seed, which is beyond tau."
    elif turns[0] < turns[1]:
        obstacle = "Its own seed had its turn first, and stoc never moves a node that is taken."
    else:
        obstacle = "The runner-up grew along links, and none of those led to it."
    return verdict._replace(
        reason=reason,
        own_figures={"seedDistance": here, "tau": tau},
        rival_figures={"seedDistance": there, "tau": tau} if rival else None,
        obstacle=obstacle,
    )


def _by_memberships(context: ExplainContext, memberships: Shares, node: int, fits: Fits) -> Verdict:
    row, communities = memberships.of(np.array([node], np.int32)), context.communities
    groups = row.indices.astype(np.int32)
    shares = dict(zip(groups.tolist(), row.data.tolist(), strict=True))
    others = groups[(groups != fits.home) & (communities.ids_of(groups) != NONE)].tolist()
    best = sorted(others, key=lambda group: (-shares[group], communities.ids[group]))[:1]
    own, *rivals = (
        fit._replace(score=shares.get(fit.group, 0)) for fit in fits.of(fits.home, *best)
    )
    rival = rivals[0] if rivals else None
    obstacle = "The last run gave it this label, which it keeps until the next."
    return Verdict(
        own,
        rival,
        _of_paper(context.options.method),
        {"membership": own.score},
        {"membership": rival.score} if rival else None,
        obstacle if _is_outscored(own, rival) else None,
        is_estimate=False,
    )
