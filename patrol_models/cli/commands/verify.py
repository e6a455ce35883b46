import click
from click.core import ParameterSource

from patrol_models.cli.checked_command import CheckedCommand
from patrol_models.cli.output import FAILED_CHECK, deliver, echo_lines, json_option, proof_fields


@click.command("verify", cls=CheckedCommand)
@click.argument("instance")
@click.argument("result")
@click.option("--proof", is_flag=True, help="Also re-derive the bound from the result's certificate.")
@click.option(
    "--rules", metavar="FILE", help="Check the rules of this Python file, and the bound under them."
)
@click.option("--solver", metavar="NAME", help="With --proof: decides what is too large for the DP.")
@click.option(
    "--time-limit", type=float, default=60, show_default=True, metavar="SECONDS", help="For --proof."
)
@json_option
def command(
    instance: str,
    result: str,
    proof: bool,
    rules: str | None,
    solver: str | None,
    time_limit: float,
    as_json: bool,
) -> None:
    """Walk a result's paths and recompute its loss, with no solver."""
    import patrol_models as pm
    from patrol_models.basics.records import plain
    from patrol_models.game.rounds import load_plan
    from patrol_models.report.wording import number, plan_scope_text

    proof = proof or rules is not None
    is_limited = click.get_current_context().get_parameter_source("time_limit") != ParameterSource.DEFAULT
    if (solver or is_limited) and not proof:
        raise click.UsageError(
            f"{'--solver' if solver else '--time-limit'} is for checking the bound; add --proof"
        )
    game, plan = pm.load(instance), load_plan(result)
    verdict = pm.verify(game, plan, rules=rules)
    # Without its rules, that says only that the bound was not checked.
    proof = proof or (isinstance(plan, pm.Result) and plan.needs_rules)
    found = pm.verify_proof(game, plan, time_limit=time_limit, solver=solver, rules=rules) if proof else None
    bound = plan.loss_bound if (own := getattr(plan, "objective_bound", None)) is None else own
    lines = [f"{'valid' if verdict.valid else 'NOT valid'}: the paths give a loss of {number(verdict.loss)}"]
    lines += (f"  {problem}" for problem in verdict.problems)
    if isinstance(plan, pm.Rounds) and plan.in_turns and (loss := verdict.loss_at_any_moment) is not None:
        lines.append(
            f"These rounds are in turns. If an attack may begin at any moment, they lose {number(loss)}."
        )
    if found:
        lines.append(f"proof of the bound {number(bound)}: {found.verdict}; {found.reason}")
    elif scope := plan_scope_text(game, plan):
        lines.append(scope)
    deliver(plain(verdict) | (proof_fields(found) if found else {}), as_json, lambda: echo_lines(lines))
    if not verdict.valid or (found and found.verdict == "refuted"):
        raise SystemExit(FAILED_CHECK)
