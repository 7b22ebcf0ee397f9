"""The manual's code runs, its links and file names lead somewhere, and its reference is whole."""

import ast
import dataclasses
import re
import subprocess
import sys
from pathlib import Path

import pytest

import introdet
from introdet._call.options import Options
from introdet._cli.arguments import parse

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(path):
    return path.read_text(encoding="utf-8")


def code_of(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", text_of(page), re.DOTALL))


def prose_of(page):
    return re.sub(r"```.*?```", "", text_of(page), flags=re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    """Each link within the project, as a path and an anchor."""
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in links]


def quoted_in(*names):
    """The words and flags that these pages set as code."""
    spans = [s for name in names for s in re.findall(r"`([^`]+)`", prose_of(ROOT / "docs" / name))]
    return set(re.findall(r"[\w-]+", " ".join(spans)))


def sources():
    return [path for folder in ("introdet", "engine") for path in (ROOT / folder).rglob("*.py")]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if code_of(p) or p.parent.name == "guide"], ids=lambda page: page.name
)
def test_the_code_prints_what_its_comments_say(page, tmp_path):
    code = code_of(page)
    expected = re.findall(r"print\(.*\)  # (.*)", code)
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert expected and printed.splitlines() == expected


@each_page
def test_links_lead_to_files_and_headings(page):
    links = links_of(page)
    assert [path for path, _ in links if not path.exists()] == []
    assert [(path, name) for path, name in links if name and name not in anchors_of(path)] == []


def test_the_readme_leads_to_every_page():
    assert {page.resolve() for page in PAGES[1:]} <= {path for path, _ in links_of(PAGES[0])}


@each_page
def test_the_source_files_that_it_names_exist(page):
    folders = ("introdet", "engine", "tests", "benchmarks", "examples")
    files = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*")]
    files += [path.as_posix() for path in ROOT.iterdir()]
    named = set(re.findall(r"`([\w/]+(?:\.(?:py|pyx|pxi|h)|/))`", text_of(page))) - {"engine.py"}
    assert [n for n in named if not any(f.endswith(f"/{n.rstrip('/')}") for f in files)] == []


def test_the_pages_that_the_source_names_exist():
    named = {name for path in sources() for name in re.findall(r"docs/[\w/-]+\.md", text_of(path))}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_reference_has_every_public_name_option_and_field():
    records = Options, introdet.Report, introdet.Progress
    fields = [field.name for record in records for field in dataclasses.fields(record)]
    names = {*introdet.__all__, *fields, *introdet.Solution._fields}
    assert names - quoted_in("reference/calls.md", "reference/errors.md") == set()


def test_the_reference_has_every_flag_and_no_other(capsys):
    with pytest.raises(SystemExit):
        parse(["--help"])
    flags = set(re.findall(r"--\w[\w-]*\w", capsys.readouterr().out))
    assert flags == {word for word in quoted_in("reference/command-line.md") if word[:2] == "--"}


def test_every_log_event_is_listed_with_its_fields():
    logged = {
        node.args[0].value: {keyword.arg for keyword in node.keywords} - {"job"}
        for text in map(text_of, sources())
        if "log(" in text
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call)
        and ast.unparse(node.func).split(".")[-1] == "log"
        and isinstance(getattr(node.args[0], "value", None), str)
    }
    section = text_of(ROOT / "docs/guide/service.md").split("## Logs")[1]
    rows = [re.findall(r"`([^`]+)`", row) for row in section.splitlines() if row.startswith("| `")]
    assert {event: set(fields) - {"job"} for event, *fields in rows} == logged
