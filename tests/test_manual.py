"""The manual keeps in step with the messages, the labels and its own links."""

import ast
import re

from liesrv import __version__
from liesrv.core.notes import TEXTS
from motions import ROOT
from test_layout import SOURCES

PAGES = {page: page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
_, NOTES, ERRORS, _ = PAGES[ROOT / "docs" / "troubleshooting.md"].split("\n## ")
NODES = [node for path in SOURCES for node in ast.walk(ast.parse(path.read_text()))]


def text_of(node):
    """With an ellipsis for whatever is filled in."""
    if isinstance(node, ast.Constant):
        return str(node.value)
    if isinstance(node, ast.JoinedStr):
        return "".join(map(text_of, node.values))
    if isinstance(node, ast.BinOp):
        return text_of(node.left) + text_of(node.right)
    return text_of(node.body) if isinstance(node, ast.IfExp) else "…"


def rows_of(section):
    rows = (line.split("|")[1:-1] for line in section.splitlines() if line.startswith('| "'))
    return [(re.findall('"(.+?)"', quotes), *rest) for quotes, *rest in rows]


STRINGS = "\n".join(node.value for node in NODES if isinstance(getattr(node, "value", 0), str))


def test_each_note_is_listed_once_with_its_code_and_its_own_words():
    listed = [
        pair
        for quotes, codes, _ in rows_of(NOTES)
        for pair in zip(re.findall("`(.+?)`", codes), quotes, strict=True)
    ]
    assert sorted(code for code, _ in listed) == sorted(TEXTS)
    assert [code for code, quote in listed if quote not in TEXTS[code]] == []


def test_each_error_is_listed_and_none_that_is_gone():
    quotes = [quote for own, _ in rows_of(ERRORS) for quote in own]
    raised = [
        text_of(node.args[0])
        for node in NODES
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "InputError"
    ]
    # One that starts in lower case is only a cause, which another error quotes.
    worded = [text for text in raised if re.search("[a-z]{3}", text) and not text[0].islower()]
    assert len(worded) > 100
    assert [text for text in worded if not any(quote in text for quote in quotes)] == []
    assert [quote for quote in quotes if quote not in STRINGS] == []


def test_whatever_the_steps_say_to_click_is_a_label():
    steps = "\n".join(re.findall(r"^(?:\d\.|  ) .*", "\n".join(PAGES.values()), re.M))
    blenders_own = {"N", "Space"}
    named = set(re.findall(r"\*\*(.+?)\*\*", steps)) - blenders_own
    assert len(named) > 30 and named - {*STRINGS.splitlines()} <= {"Format", "Engine"}


def test_links_lead_somewhere_and_every_picture_is_shown():
    targets = set()
    for page, text in PAGES.items():
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            targets.add(target := (page.parent / path).resolve() if path else page)
            assert target.exists(), (page.name, path)
            headings = re.findall("^#+ (.*)", PAGES.get(target, ""), re.M)
            anchors = [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings]
            assert anchor in ["", *anchors], (page.name, path, anchor)
    assert {*ROOT.glob("docs/*.md"), *ROOT.glob("docs/images/*")} <= targets
    assert f"liesrv-{__version__}.zip" in PAGES[ROOT / "docs" / "lesson.md"]
