import html
import re
from pathlib import Path

import pytest
from pygments.lexers import get_lexer_by_name, get_lexer_for_filename
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, String

from petrisim import limits
from petrisim.views.html.highlighting import NetLexer, highlighted
from tests.fuzzing import rounds

ROOT = Path(__file__).parents[3]


def kinds(text):
    return {part.strip(): kind for _, kind, part in NetLexer().get_tokens_unprocessed(text)}


def test_pygments_finds_it():
    assert isinstance(get_lexer_by_name("pn"), NetLexer)
    assert isinstance(get_lexer_for_filename("valve.pn"), NetLexer)


@pytest.mark.parametrize(
    ("text", "word", "kind"),
    [
        ("param T = 8 h // in hours", "param", Keyword),
        ("param T = 8 h // in hours", "h", Number),
        ("param T = 8 h // in hours", "// in hours", Comment),
        ("param h = 1", "h", Name),
        ("place a\n# a note\nplace b", "# a note", Comment),
        ("transition t: exp 1 ?? a,\n  #spare > 0", "#", Operator),
        ("transition t: weibull(shape = 2, mean = 5) speed 2", "weibull", Name.Builtin),
        ("transition t: weibull(shape = 2, mean = 5) speed 2", "speed", Keyword),
        ("param speed = 2", "speed", Name),
        ("use A: Pump()", "use", Keyword),
        ("place use", "use", Name),
        ('table eq = "a // b.csv"', '"a // b.csv"', String),
        ("place `Valve // open`", "`Valve // open`", Name),
        ("place a $", "$", Error),
    ],
)
def test_a_word_gets_the_kind_that_the_parser_gives_it(text, word, kind):
    assert kinds(text)[word] == kind


def test_no_bundled_net_has_an_error():
    files = list(ROOT.glob("nets/**/*.pn"))
    assert files and not [file for file in files if Error in kinds(file.read_text(encoding="utf-8")).values()]


def test_any_text_stays_the_same_text():
    pieces = [*'#\n\n `"“”<>&.,|(é\ufeff\r', "//", "??", "A.1oo2", "8h", "2.5", "place", "</pre>", "<script>", "``"]
    for rng in rounds(2000):
        text = "".join(rng.choices(pieces, k=rng.randint(0, 12)))
        bare = re.sub(r'<span class="\w+">|</span>', "", str(highlighted(text)))
        assert "<" not in bare and html.unescape(bare) == text


def test_a_text_above_the_limits_is_not_coloured(monkeypatch):
    assert highlighted("place a<\n" * 30_000) == "place a&lt;\n" * 30_000
    monkeypatch.setattr(limits, "LINES", 1)
    assert highlighted("place a\nplace b\n") == "place a\nplace b\n"
