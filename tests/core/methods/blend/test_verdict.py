from types import SimpleNamespace

import numpy as np
import pytest

from stoc_core.leiden.objective import Recipe
from stoc_core.methods.blend.fitting.evidence import Evidence, LinkFit
from stoc_core.methods.blend.fitting.verdict import Trial, Verdict


def trial(weight, modularity, cut, score):
    evidence = Evidence(LinkFit(1.0, 1.0, modularity), 3.0, cut, score, 1.0, 1.0)
    return Trial(Recipe(attribute_weight=weight), np.zeros(1, np.int32), evidence)


@pytest.mark.parametrize(("modularity", "wins"), [(0.29, False), (0.32, True)])
def test_attributes_may_cut_the_groups_of_the_links_for_a_higher_modularity(modularity, wins):
    selected = SimpleNamespace(themes_across=lambda groups: 0.0, has_many_values=False)
    by_links, by_attributes = trial(0, 0.3, 0, -0.2), trial(8, modularity, 0.55, 2.9)
    best = Verdict(selected, by_links).best([by_links, by_attributes])
    assert (best is by_attributes) == wins
