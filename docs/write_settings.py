"""Rewrite the tables in settings.md from the declarations of the settings."""

from pathlib import Path

from cvxpy_qpal.settings import Settings

PAGE = Path(__file__).with_name("settings.md")
END_OF_PROSE = "-->\n"
TITLES = {
    "SharedSettings": "Every engine",
    "IntegerSettings": "[Integers](integers.md)",
    "AlmSettings": "[ALM](engines/alm.md)",
    "CqpSettings": "[CQP](engines/cqp.md)",
    "DqpSettings": "[DQP](engines/dqp.md)",
    "KrylovSettings": "[IP-PMM's Krylov solvers](engines/krylov.md)",
}


def literal(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    return f'"{value}"' if isinstance(value, str) else repr(value)


def table(group: type) -> str:
    lines = ["| setting | default | valid | meaning |", "| --- | --- | --- | --- |"]
    for name, setting in group.declared.items():
        lines.append(
            f"| `{name}` | `{literal(setting.default)}` | {setting.valid} | {setting.meaning} |"
        )
    return f"\n## {TITLES[group.__name__]}\n\n" + "\n".join(lines) + "\n"


def current_page() -> str:
    prose, _ = PAGE.read_text(encoding="utf-8").split(END_OF_PROSE)
    return prose + END_OF_PROSE + "".join(map(table, Settings.__bases__))


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
