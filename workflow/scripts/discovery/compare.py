"""Fit PySINDy's weak and ensemble forms to the records of one case, tuned with the truth."""

from pathlib import Path

from emdyn.study.benchmarks.measuring import ask_peer
from emdyn.study.discovery import catalogue, outcomes
from emdyn.study.discovery.flows import Flow
from emdyn.study.jobs import run


def main(pysindy: Path, case: str, records: Path, output: Path) -> None:
    recorded = catalogue.load(records)
    answer = ask_peer(pysindy.parent, "pysindy_flows", **catalogue.flatten(recorded))
    flows = {name: catalogue.true_flow(record) for name, record in recorded.items()}
    found = [
        outcomes.Outcome(
            case,
            f"PySINDy {form}",
            name,
            flow.terms,
            seconds=float(answer[f"{name}.{form}.seconds"]),
            values=Flow(flow.variables, answer[f"{name}.{form}"]).terms,
        )
        for form in ("weak", "ensemble")
        for name, flow in flows.items()
    ]
    outcomes.write(found, output)


if __name__ == "__main__":
    run(main)
