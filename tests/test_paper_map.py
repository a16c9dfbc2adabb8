"""docs/paper.md leaves nothing out, and points at nothing that is not there."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
LINKS = re.findall(r"\]\(([^)#]+)[^)]*\)(?: `(\w+)`)?", PAGE)


def test_every_path_exists_and_defines_the_name_beside_it():
    for path, name in LINKS:
        text = (ROOT / "docs" / path).read_text(encoding="utf-8")
        assert not name or re.search(rf"(def|class) {name}\b|^{name}[: ]", text, re.M), (path, name)


def test_every_figure_definition_and_theorem_has_code_and_a_test():
    rows = re.findall(r"^\| ([^|]+) \|[^|]+\|[^|]+\.py\)[^|]+\|[^|]+/test_[^|]+\|$", PAGE, re.M)
    mapped = {item for row in rows for item in re.findall(r"[A-Z][a-z]+\.? \d+", row)}
    counts = {"Fig.": 7, "Def.": 13, "Theorem": 8, "Corollary": 3}
    assert mapped >= {f"{kind} {n}" for kind, last in counts.items() for n in range(1, last + 1)}


def test_every_file_of_proofs_is_on_the_page():
    linked = {Path(path).name for path, _ in LINKS}
    assert {file.name for file in (ROOT / "proofs_as_tests").glob("test_*.py")} <= linked
