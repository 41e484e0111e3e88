"""The mean marking of each place, and the number of firings of each transition."""

from dataclasses import replace

from petrisim.model.elaboration.flattening import default_measures
from petrisim.model.flat.net import FlatNet
from petrisim.results.documents import strict
from petrisim.results.result import Result


def measuring_details(net: FlatNet) -> FlatNet:
    """The details are its only measures. They get a separate run, so that `precision` ignores them."""
    return replace(net, measures=default_measures(net.places, net.transitions))


def with_details(result: Result, net: FlatNet, detailed: Result) -> Result:
    if any(notice.code == "interrupted" for notice in detailed.warnings):
        raise KeyboardInterrupt
    details = {
        "histories": detailed.histories,
        "places": {place: vars(detailed[f"average(#{place})"]) for place in net.places},
        "transitions": {t.name: vars(detailed[f"firings({t.name})"]) for t in net.transitions},
    }
    return replace(result, extras={**result.extras, "details": strict(details)})
