"""The folder of a study: its plan, a run folder for each run, and the files that compare them. No JAX."""

import contextlib
import json
import warnings
from pathlib import Path
from typing import Any

from jaxanneal.errors import InputError, RunWarning
from jaxanneal.files import cannot_write, read_document, require_spared, write_json
from jaxanneal.reading.parameters.flags import Value
from jaxanneal.runs.request import Request
from jaxanneal.runs.store.folder import REPORT, RunFolder, damaged, is_taken, parse_setup
from jaxanneal.studies.planning import Choice, StudyPlan, label_of, require_within_limits

STUDY_FORMAT = 1
PLAN = "study.json"
TABLE = "runs.csv"
PLAN_KEYS = {"format", "choices", "seeds"}


def _plan_document(plan: StudyPlan) -> dict[str, Any]:
    """Returns the content of study.json, exactly as it would be read back."""
    choices = [{"values": choice.values, "setup": choice.request.setup} for choice in plan.choices]
    return json.loads(json.dumps({"format": STUDY_FORMAT, "seeds": plan.seed_count, "choices": choices}))


class StudyFolder:
    """The folder of one study. It touches no file there that a study does not make."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def run_folder(self, choice: Choice, seed: int) -> RunFolder:
        """Returns the folder of one run."""
        return RunFolder(self.path / "runs" / choice.folder_name / f"seed-{seed}")

    def holds_study(self) -> bool:
        """Tells whether the folder has a study's plan, whole or not. A problem may have that name too."""
        if not (self.path / PLAN).is_file():
            return False
        try:
            with warnings.catch_warnings(action="ignore"):
                return read_document(self.path / PLAN).keys() >= PLAN_KEYS
        except InputError:
            return (self.path / "runs").is_dir()

    def _read_document(self) -> dict[str, Any]:
        """Returns the content of study.json. Raises InputError if this version did not write it so."""
        source = self.path / PLAN
        document = read_document(source)
        match document:
            case {"format": int(version)} if version > STUDY_FORMAT:
                raise InputError(
                    f"{source}: has format {version}, but this version reads up to {STUDY_FORMAT}; upgrade jaxanneal."
                )
            case {"format": 1, "seeds": int(seeds), "choices": [first, *others]} if seeds > 0 and all(
                _is_choice(choice) and choice["values"].keys() == first["values"].keys() for choice in (first, *others)
            ):
                require_within_limits(1 + len(others), seeds)
                return document
        raise damaged(source)

    def read_plan(self) -> StudyPlan:
        """Returns the plan as it was stored, so that the study needs none of its input files to go on."""
        document = self._read_document()
        choices = []
        for entry in document["choices"]:
            with warnings.catch_warnings(action="ignore", category=RunWarning):  # they were given when it began
                problem, settings = parse_setup(entry["setup"], self.path / PLAN)
            if any(entry["setup"]["functions"].values()):
                raise InputError(
                    f"{self.path}: the study has Python functions of its own, which a folder cannot hold. "
                    "Call jaxanneal.study again as before."
                )
            choices.append(Choice(entry["values"], Request(problem, settings, entry["setup"])))
        return StudyPlan(choices, document["seeds"])

    def require_fit(self, plan: StudyPlan, overwrite: bool) -> None:
        """Raises InputError unless the folder is vacant, is given up, or has a study that this one only adds to."""
        inputs = {path for choice in plan.choices for path in choice.request.problem.files}
        for name in PLAN, TABLE, REPORT:
            require_spared(self.path / name, inputs)
        if not self.holds_study():
            if is_taken(self.path):
                raise InputError(f"{self.path}: exists, and is neither empty nor a study. Choose a new folder.")
        elif overwrite:
            for run in self._stored_runs():
                run.require_vacant(overwrite, inputs)
        elif difference := _difference(self._read_document(), _plan_document(plan)):
            raise InputError(
                f"{self.path}: holds a study {difference}. Choose another --out, carry on with `jaxanneal resume`, "
                "or replace it with --overwrite."
            )

    def _stored_runs(self) -> list[RunFolder]:
        """Returns the runs that are there."""
        return [run for run in map(RunFolder, self.path.glob("runs/*/seed-*")) if run.holds_run()]

    def begin(self, plan: StudyPlan, overwrite: bool) -> None:
        """Stores the plan. Any runs that are given up go first, so that a kill never leaves them under the new one."""
        try:
            for run in self._stored_runs() if overwrite else ():
                run.discard()
                with contextlib.suppress(OSError):  # it stays while it holds anything else
                    run.path.parent.rmdir()
        except OSError as error:
            raise cannot_write(self.path, error) from None
        write_json(self.path / PLAN, _plan_document(plan))


def _is_choice(entry: Any) -> bool:
    """Tells whether an entry of study.json has the form of a choice."""
    match entry:
        case {"values": dict(values), "setup": {"problem": dict(), "settings": dict(), "functions": dict()}}:
            return all(isinstance(value, Value) for value in values.values())
    return False


def _difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    """Says what a stored study has that the wanted one lacks, or has otherwise."""
    if stored["seeds"] > wanted["seeds"]:
        return f"with more seeds ({stored['seeds']})"
    for old in stored["choices"]:
        new = next((choice for choice in wanted["choices"] if choice["values"] == old["values"]), None)
        if new is None:
            return f"with other choices, such as {label_of(old['values'])[:200] or 'one in which nothing varies'}"
        if new["setup"] != old["setup"]:
            return "of another problem, or with other options"
    return None
