"""What is worth knowing about a run, but does not stand in the way of its convergence."""

from openmm_ptopt.analysis.run_analysis import RunAnalysis
from openmm_ptopt.analysis.verdict.findings import Finding
from openmm_ptopt.methods.guides.ladder import FIRST_TIME, LEAST_STRUCTURES
from openmm_ptopt.units import counted, describe_time


def tuning(analysis: RunAnalysis) -> Finding | None:
    """A ladder that is not the best costs time but not correctness."""
    for note in analysis.run.notes:
        if note["kind"] == "ladder_frozen":
            when = describe_time(note["cycle"] * analysis.settings.cycle_time)
            if note["converged"]:
                return Finding("tuning", True, f"The ladder converged, and was frozen at {when}.")
            message = f"The ladder was frozen at {when}, before it had converged. That costs speed, not correctness."
            return Finding("tuning", None, message, note["advice"], remark=True)
    return None


def hamiltonian(analysis: RunAnalysis) -> Finding | None:
    """Says which ensemble the numbers are for, where the states have several."""
    table = analysis.samples.table
    if table.is_biased:
        names = " and ".join(each.name for each in analysis.coordinates)
        message = (
            f"The states are umbrella windows over {names}. Averages are without their bias, and hold only for the "
            "range that they cover. No frame is unbiased, so no clusters or typical structures are given."
        )
    else:
        message = f"Averages and structures are those{table.condition}, as in the first state."
    return Finding("hamiltonian", None, message, remark=True) if table.condition else None


def guides(analysis: RunAnalysis) -> Finding | None:
    if (stages := analysis.samples.guides) is None:
        return None
    if not stages.notes:
        message = (
            f"The rungs are still unguided: guides are learnt from {FIRST_TIME:g} ps and {LEAST_STRUCTURES} stored"
        )
        return Finding("guides", None, f"{message} structures or more, after any tuning.", remark=True)
    last = stages.notes[-1]
    message = (
        f"The upper rungs pull towards {counted(len(last['populations']), 'fold')}, last learnt at "
        f"{describe_time(last['cycle'] * analysis.settings.cycle_time)}. Averages are without the guides at every "
        f"temperature, and structures are from {analysis.samples.coldest}."
    )
    return Finding("guides", None, message, remark=True)


def moving_fragments(analysis: RunAnalysis) -> Finding | None:
    if "lengths" not in analysis.settings.method or analysis.settings.labelled:
        return None
    message = "Fragments that move sample only approximately, since each move disturbs the scaled replicas."
    return Finding("moving_fragments", None, message, "Exact fragments (--exact) have no such bias.", remark=True)


def asynchronous(analysis: RunAnalysis) -> Finding | None:
    if not analysis.settings.asynchronous or analysis.settings.multiplex == 1 or analysis.samples.is_search:
        return None
    message = (
        "Replicas were paired as they finished. That is exact only if a segment's clock time does not depend on the "
        "conformation, and on the CPU a compact one takes longer, which can flatten a melting curve."
    )
    return Finding("asynchronous", None, message, "A synchronous run shows the bias.", remark=True)
