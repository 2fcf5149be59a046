"""Write the manual's tables of defaults, and its bibliography, from the source: python docs/rule_tables.py"""

import re
from pathlib import Path

import skboot
from skboot._cautions import CAUTIONS
from skboot._rules import RESAMPLERS, RULES
from skboot.models._rules import METRIC_RULES, MODEL_RULES

HEADER = ("Statistic", "Design", "If", "Method", "Because")


def table(header, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def row(rule):
    parts = (re.sub(r"^`\{(.*)\}`$", r"*\1*", f"`{part}`") for part in rule.method.split("+"))
    return rule.statistic.words, rule.design.words, rule.provided.words, " + ".join(parts), rule.because


def sections(*tables):
    each = (section for rules in tables for section in rules.sections.items())
    return "\n".join(f"**{name.capitalize()}**\n\n{table(HEADER, map(row, rules))}" for name, rules in each)


def bibliography():
    """The items under "References" in the package's docstrings."""
    source = "".join(path.read_text("utf-8") for path in sorted(Path(skboot.__file__).parent.rglob("*.py")))
    lists = re.findall(r"References\n *-+\n(.*?)(?:\n\n|\"\"\")", source, re.DOTALL)
    items = {" ".join(item.split()) for text in lists for item in re.split(r"(?m)^ *- ", text)[1:]}
    return "".join(f"- {item}\n" for item in sorted(items))


def tables():
    resamplers = [
        (statistic.words, design.words, f"`{kind.__name__}`") for statistic, design, kind in RESAMPLERS
    ]
    return {
        "resamplers.md": table(("Statistic", "Design", "Resampler"), resamplers),
        "cautions.md": table(("If you have", "It says"), ((where.words, text) for where, text in CAUTIONS)),
        "bibliography.md": bibliography(),
        "rules.md": sections(RULES),
        "model_rules.md": sections(MODEL_RULES, METRIC_RULES),
    }


if __name__ == "__main__":
    for name, text in tables().items():
        (Path(__file__).parent / "_tables" / name).write_text(text, "utf-8")
