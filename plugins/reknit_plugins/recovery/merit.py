"""The two models of ReNoVatE, and what each makes of a plan."""

import math
from typing import Literal

from pydantic import Field

from reknit.model import Plan, Snapshot, VirtualLink
from reknit.plugin import Options


class ModelOptions(Options):
    model: Literal["fair", "priority"] = Field(
        "fair", description="Restore as many links as can be, or those of highest penalty first."
    )

    def weight(self, link: VirtualLink) -> float:
        return link.penalty if self.model == "priority" else 1.0


def merit(snapshot: Snapshot, plan: Plan, options: ModelOptions) -> tuple[float, int, float]:
    """Give a key by which the best plan is least: weight restored, weightless links, cost.

    The paper weighs its objectives into one sum. Here each only breaks the ties of those before.
    """
    whole = {key: route for key, route in plan.routes.items() if not route.partial}
    weights = [options.weight(snapshot.embeddings[network].links[link]) for network, link in whole]
    cost = math.fsum(route.cost(snapshot.substrate) for route in whole.values())
    return -round(math.fsum(weights), 9), -weights.count(0), round(cost, 9)
