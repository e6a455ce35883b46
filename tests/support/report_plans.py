"""Small valid plans for the tests of reports, with answers that can be worked out by hand."""

from dataclasses import replace
from itertools import pairwise

from patrol_models import Edge, Instance, Play, Result, Route, Signal, Status, Target, Vertex, verify

HOSTILE_IDS = [
    "</script><script>window.hacked=1</script>",
    '<img src=x onerror="window.hacked=1">',
    "<!--<script>",
    "[bold red]x[/] :smile:",
    "=1+1",
    "$\\frac{$ & $name",
    "__proto__",
    "São Tomé",
]


def route(game, *path):
    clock, reached = 0.0, {}
    for before, here in pairwise((None, *path)):
        clock += game.arc_times[before, here] if before else 0
        if here in game.target_index and clock <= game.targets[game.target_index[here]].deadline:
            reached.setdefault(here, clock)
    return Route(tuple(reached), tuple(reached.values()), path)


def plays(game, *options):
    """Each option is a probability, then one path per patroller."""
    return tuple(Play(chance, tuple(route(game, *path) for path in paths)) for chance, *paths in options)


def finished(game, posts, responses=None, *, status=Status.OPTIMAL, **fields):
    draft = Result(status, tuple(posts), 0, 0, 1, responses or {}, **fields)
    loss = verify(game, draft).loss
    bound = loss if status == Status.OPTIMAL else fields.get("coordinated", {}).get("loss_bound", loss / 2)
    result = replace(draft, loss=loss, loss_bound=bound, defender_utility=game.utility(loss))
    assert verify(game, result).problems == ()
    return result


def depot(**details):
    """No one patroller saves both the vault and the shed, and nobody reaches the mast."""
    places = {"gate": (9, 60), "yard": (9, 60.001), "vault": (9.002, 60.001), "shed": (8.998, 60)}
    places |= {"hut": (8.998, 60.001), "mast": (9.004, 60)}
    ways = [("gate", "yard", 10), ("yard", "vault", 15), ("gate", "shed", 20), ("shed", "hut", 5)]
    return Instance(
        [Edge(*way) for way in [*ways, ("gate", "mast", 90)]],
        [Target("vault", 300, 30), Target("shed", 100, 30), Target("hut", 10, 40), Target("mast", 20, 60)],
        [Signal("inner", ["vault", "shed", "hut"]), Signal("fence", ["mast"])],
        **{"vertices": [Vertex(name, *at) for name, at in places.items()], "time_unit": "s", **details},
    )


TO_VAULT, TO_SHED, STAY = ("gate", "yard", "vault"), ("gate", "shed", "hut"), ("gate",)


def _alone(game, vault):
    return {"inner": plays(game, (1 - vault, TO_SHED), (vault, TO_VAULT)), "fence": plays(game, (1, STAY))}


def single(game, **fields):
    """The vault and the shed both lose 75."""
    return finished(game, ["gate"], _alone(game, 0.75), **fields)


def team(game):
    """Two patrollers share the gate; only the mast, worth 20, is lost."""
    inner = plays(game, (0.6, TO_VAULT, TO_SHED), (0.4, TO_SHED, TO_VAULT))
    return finished(game, ["gate", "gate"], {"inner": inner, "fence": plays(game, (1, STAY, STAY))})


def uncoordinated(game):
    """The vault is missed with 0.25 * 0.6 and loses 45; the shed with 0.75 * 0.4 and loses 30."""
    return finished(
        game,
        ["gate", "gate"],
        status=Status.HEURISTIC,
        independent_responses=(_alone(game, 0.75), _alone(game, 0.4)),
        coordinated={"status": "optimal", "loss": 20, "loss_bound": 20},
    )


def star(post, leaves, signals=None, **details):
    """A game with no coordinates, and a plan that runs to one target of a signal, chosen evenly."""
    game = Instance(
        [Edge(post, leaf) for leaf in leaves],
        [Target(leaf, 1, 1) for leaf in leaves],
        [Signal(name, names) for name, names in (signals or {"alarm": leaves}).items()],
        **details,
    )
    responses = {
        signal.id: plays(game, *((1 / len(signal.targets), (post, leaf)) for leaf in signal.targets))
        for signal in game.signals
    }
    return game, finished(game, [post], responses)


def hostile():
    post, *leaves = HOSTILE_IDS
    return star(
        post, leaves, dict.fromkeys(HOSTILE_IDS, leaves), name=HOSTILE_IDS[0], time_unit=HOSTILE_IDS[1]
    )
