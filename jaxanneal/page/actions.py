"""All that the page may ask for. Each action is a method, whose annotations say what it takes."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Base64Bytes, BaseModel, Field

from jaxanneal import api
from jaxanneal.designs.design import Design
from jaxanneal.errors import InputError
from jaxanneal.files import MAX_FILE_BYTES, read_bytes, read_document, write_json
from jaxanneal.page import designs, node_edits, run_list, starts
from jaxanneal.page.readings import fingerprint, parse_text, problem_in, reading_of
from jaxanneal.page.searcher import Searcher
from jaxanneal.page.sketch import Sketch
from jaxanneal.page.toml_edits import Edit, edited
from jaxanneal.page.workspace import MAX_TEXT, OWN_FOLDER, Workspace
from jaxanneal.problem.model import MAX_SEED, Problem
from jaxanneal.reading.examples import example_texts, summary_of
from jaxanneal.reading.problem_file import parse_problem
from jaxanneal.reports.view_data import scene_data
from jaxanneal.runs.request import Request
from jaxanneal.runs.settings import Effort
from jaxanneal.runs.store.folder import REPORT
from jaxanneal.runs.store.inputs import read_design

Answer = dict[str, Any]
Document = dict[str, Any]
Text = Annotated[str, Field(max_length=MAX_TEXT)]
Index = Annotated[int, Field(ge=0)]
Point = Annotated[list[Annotated[float, Field(gt=-1e12, lt=1e12)]], Field(min_length=2, max_length=3)]
NODE_EDITS = {"add node": node_edits.added, "move node": node_edits.moved}


class Change(BaseModel):
    """One edit: of the value at a path, or of the named node at a point."""

    action: Literal["set", "append", "remove", "add node", "move node", "remove node"]
    path: Annotated[list[str | int], Field(min_length=1, max_length=8)]
    value: Any = None
    point: Point = [0, 0]


class QuickActions:
    """What takes no time, and so never waits behind a check: the drafts, and the news of the search."""

    def __init__(self, workspace: Workspace, searcher: Searcher, first_job: str | None) -> None:
        self._workspace = workspace
        self._searcher = searcher
        self._first_job = first_job

    def home(self) -> Answer:
        """Returns what there is to start from."""
        return starts.choices() | {
            "folder": str(self._workspace.folder),
            "job": self._first_job,
            "jobs": self._workspace.jobs(),
            "examples": {name: summary_of(text) for name, text in example_texts().items()},
            "uploads": starts.UPLOADS,
            "mostBytes": MAX_FILE_BYTES,
        }

    def state(self, job: str, revision: int = -1) -> Answer:
        """Returns how a job and the search stand. The text comes along only if the asker's revision is behind."""
        draft = self._workspace.draft(job)
        return {
            "revision": draft.revision,
            "text": None if revision == draft.revision else draft.text,
            "isSaved": draft.is_saved and self._workspace.path(job).exists(),
            "changedOnDisk": self._workspace.has_changed_on_disk(job),
            "search": self._searcher.news,
        }

    def change(self, job: str, text: Text, revision: int) -> Answer:
        """Stores a job's new text as its draft."""
        return {"revision": self._workspace.change(job, text, revision).revision}

    def save(self, job: str, name: str | None = None) -> Answer:
        """Writes a job's draft to its file, or to a new one."""
        if name is None:
            self._workspace.save(job)
        else:
            self._workspace.save_as(job, name)
        return {"job": name or job}

    def revert(self, job: str) -> Answer:
        """Takes the file's text in place of the draft."""
        draft = self._workspace.revert(job)
        return {"text": draft.text, "revision": draft.revision}

    def stop(self) -> Answer:
        """Asks the search to end with what it has."""
        self._searcher.stop()
        return {}


class SlowActions:
    """What reads a problem or checks a design. These take turns."""

    def __init__(self, workspace: Workspace, searcher: Searcher) -> None:
        self._workspace = workspace
        self._searcher = searcher

    def _problem(self, job: str, document: Document) -> Problem:
        """Returns the problem that came with some designs."""
        return parse_problem(document, self._workspace.path(job))

    def new(self, example: str | None = None, girder: starts.GirderForm | None = None) -> Answer:
        """Begins a job from an example, from the form for a girder, or from nothing."""
        if girder:
            problem_in(text := starts.girder_text(girder), Path("The girder"))
            return {"job": self._workspace.create(girder.kind, text)}
        if example and example not in example_texts():
            raise InputError(f"There is no example {example[:40]!r}.")
        text = example_texts()[example] if example else starts.blank_text()
        return {"job": self._workspace.create(example or "truss", text)}

    def upload(self, name: str, content: Base64Bytes) -> Answer:
        """Begins a job from a problem file, a drawing or a model."""
        if len(content) > MAX_FILE_BYTES:
            raise InputError(f"{name[:60]}: is over the limit of {MAX_FILE_BYTES // 10**6} MB.")
        text = starts.uploaded_text(name, content, self._workspace.inside(OWN_FOLDER))
        return {"job": self._workspace.create(name, text)}

    def read(self, job: str, text: Text) -> Answer:
        """Reads a text as far as it can be read."""
        return reading_of(text, self._workspace.path(job))

    def edit(self, job: str, text: Text, changes: Annotated[list[Change], Field(max_length=50)]) -> Answer:
        """Returns a text after some changes, with its reading."""
        path = self._workspace.path(job)
        for change in changes:
            document = parse_text(text, path)
            if change.action in ("set", "append", "remove"):
                edits = [Edit(change.action, change.path, change.value)]
            elif change.action == "remove node":
                edits = list(node_edits.removed(Sketch(document), str(change.path[-1])))
            else:
                edits = list(NODE_EDITS[change.action](Sketch(document), str(change.path[-1]), change.point))
            text = edited(text, edits)
        return {"text": text, "reading": reading_of(text, path)}

    def run(self, job: str, text: Text, effort: Effort, start: Document | None = None) -> Answer:
        """Begins a search. Each run of a job has another seed, unless the problem states one."""
        problem = problem_in(text, self._workspace.path(job))
        self._searcher.require_idle()
        Request.of(problem, start, effort=effort)  # so that a refusal leaves no folder behind
        number = run_list.new_run(self._workspace, job)
        request = Request.of(problem, start, effort=effort, seed=problem.search.seed or (number - 1) % MAX_SEED)
        facts = {"job": job, "number": number, "fingerprint": fingerprint(problem.document)}
        folder = run_list.run_path(self._workspace, job, number)
        self._searcher.start(request.setup, folder, facts | {"scene": scene_data(problem)})
        return {"number": number}

    def runs(self, job: str) -> Answer:
        """Lists a job's runs, and tells whether it has a design that was changed by hand."""
        has_adjusted = self._workspace.adjusted_path(job).exists()
        return {"runs": run_list.listed_runs(self._workspace, job), "hasAdjusted": has_adjusted}

    def result(self, job: str, number: Index | None = None) -> Answer:
        """Returns the designs of a run, or without a number the one that was changed by hand."""
        if number is not None:
            return run_list.run_result(self._workspace, job, number)
        match read_document(path := self._workspace.adjusted_path(job)):
            case {"format": 1, "problem": dict(document), "design": dict(design)}:
                problem = self._problem(job, document)
                return designs.offer(problem, [api.load_design(problem, design)])
        raise InputError(f"{path}: is damaged, or from a later version. Move it away, or upgrade.")

    def _kept(self, job: str, design: Design) -> Answer:
        """Stores a design that was changed by hand, and returns it for the page."""
        adjusted = {"format": 1, "problem": design.problem.document, "design": design.to_dict()}
        write_json(self._workspace.adjusted_path(job), adjusted)
        return designs.offer(design.problem, [design])

    def move(self, job: str, problem: Document, design: Document, node: Index, point: Point) -> Answer:
        """Moves a node of a design, and checks it."""
        loaded = self._problem(job, problem)
        truss = designs.with_node_moved(loaded, read_design(loaded, design), node, point)
        return self._kept(job, designs.checked(loaded, truss))

    def section(self, job: str, problem: Document, design: Document, member: Index, section: str) -> Answer:
        """Changes a member's section, and checks the design."""
        loaded = self._problem(job, problem)
        truss = designs.with_section(loaded, read_design(loaded, design), member, section)
        return self._kept(job, designs.checked(loaded, truss))

    def resize(self, job: str, text: Text, design: Document, grid: str = "") -> Answer:
        """Finds the best sections for a design's layout, under the problem as it now stands."""
        problem = problem_in(text, self._workspace.path(job))
        spacing = api.grid_spacing(problem, grid, problem.units) if grid.strip() else None
        return self._kept(job, api.resize(problem, design, grid=spacing))

    def export(self, job: str, problem: Document, design: Document, ending: str) -> bytes:
        """Returns a design as a file."""
        return designs.exported(api.load_design(self._problem(job, problem), design), ending)

    def report(self, job: str, number: Index) -> bytes:
        """Returns a run's report."""
        return read_bytes(run_list.run_path(self._workspace, job, number) / REPORT)
