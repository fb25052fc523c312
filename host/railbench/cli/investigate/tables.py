"""Cases as tables for people."""

from railbench.display.tables import plain_console, plain_table
from railbench.investigation import WORDS_FILE
from railbench.investigation.amounts import UNITS
from railbench.investigation.catalogue import Catalogue
from railbench.investigation.local_times import local_time
from railbench.investigation.view import FieldView, Summary, View, values_of
from railbench.languages import words_in

_MOST_NAMED = 3


def print_cases(cases: list[Summary]) -> None:
    table = plain_table("case", "circuit", "last entry", "state", "mode", "suspects")
    for case in cases:
        few = len(case.suspects) <= _MOST_NAMED
        state = "closed" if case.closed else "open"
        table.add_row(
            str(case.number),
            case.circuit,
            local_time(case.updated_ms),
            state if case.confirmed else f"{state}, unconfirmed",
            case.mode_name,
            "; ".join(case.suspects) if few else f"{len(case.suspects)} of {case.device_count}",
        )
    plain_console().print(table)


def print_case(view: View, language: str) -> None:
    t, console = words_in(language, WORDS_FILE), plain_console()
    console.print(f"{t('report_case', number=view.number)}: {view.circuit} ({view.family_name})\n")
    table = plain_table(t("report_circuit"), t("report_status"), t("report_readings"))
    for device in view.devices:
        after = (f for f in view.fields if (f.subject, f.point) == ("reading", device.number))
        table.add_row(
            f"{device.number:2} {device.label or device.kind}",
            t("report_cleared" if device.cleared else "report_suspect"),
            "\n".join(_reading(field, language) for field in after),
        )
    console.print(table)
    console.print(f"\n{t('report_verdict')}: {view.verdict}")
    console.print(f"{t('report_mode')}: {view.mode_name}")
    console.print(f"{t('report_suspects')}: {t('comma_list').join(view.suspects)}")
    if view.contradiction:
        console.print(f"{t('report_contradiction')}: {view.contradiction}")
    console.print(f"{t('report_next')}: {view.advice.text}")
    for line in view.advice.step.how if view.advice.step else ():
        console.print(f"  {line}")


def print_kinds(catalogue: Catalogue) -> None:
    table = plain_table("kind", "group", "English", "Japanese", "normal voltage", "normal current")
    for name, kind in catalogue.items():
        spans = (f"{low:.0%} to {high:.0%}" for low, high in (kind.voltage, kind.current))
        table.add_row(name, kind.group, kind.name.en, kind.name.ja, *spans)
    plain_console().print(table)


def _reading(field: FieldView, language: str) -> str:
    values = values_of(field, language)
    verdict = "report_disputed" if field.disputed else field.status and f"status_{field.status}"
    judged = f" ({words_in(language, WORDS_FILE)(verdict)})" if verdict else ""
    return f"{field.name}: {values} {UNITS[field.quantity]}{judged}"
