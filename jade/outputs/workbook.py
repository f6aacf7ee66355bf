"""runJADE.xlsx: a run file with help, drop-down lists and range checks, and no macros."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from jade.settings.keys import GROUPS, KEYS, Key
from jade.settings.kinds import Choice, Number

_GREEN = "0B6B54"
_HELP_WIDTH = 115
# What the blank workbook holds, so that it runs the example as it stands.
STARTING_VALUES = {"policy_name": "workbook", "start_year": 2025, "iterations": 200, "seed": 1}


def write_workbook(path: Path, values: Mapping[str, object], choices: Mapping[str, Sequence[object]]) -> None:
    """`values` and `choices` are by the names in `Settings`. Help is in comment cells, which start with %."""
    book = Workbook()
    book.properties.creator = "jade"
    book.properties.created = datetime(2025, 1, 1)
    sheet, lists = book.worksheets[0], book.create_sheet("Lists")
    sheet.title, lists.sheet_state = "Run", "hidden"
    sheet.append(["JADE run file"])
    sheet.append(
        ["% Fill in the yellow cells; an empty one takes its default. Then: jade run CASE --run-file runJADE.xlsx"]
    )
    sheet["A1"].font, sheet["A2"].font = (
        Font("Calibri", bold=True, size=15, color=_GREEN),
        Font("Calibri", size=11, italic=True, color="52655F"),
    )
    edge = Side(style="thin", color="C9D3D0")
    for group in GROUPS:
        sheet.append([])
        sheet.append([group, None, None])
        for cell in sheet[sheet.max_row]:
            cell.font, cell.fill = (
                Font("Calibri", size=11, bold=True, color="FFFFFF"),
                PatternFill("solid", fgColor=_GREEN),
            )
        for name, key in ((name, key) for name, key in KEYS.items() if key.group == group):
            value = values.get(name)
            default = "" if key.default in (None, "") else f" Default: {_shown(key.default)}."
            sheet.append([key.label, _shown(value), f"% {key.meaning}{default}"])
            label, entry, note = sheet[sheet.max_row]
            if not isinstance(key.kind, Number):
                # Text stays text: neither a formula, nor a date made out of a range.
                entry.number_format, entry.data_type = "@", "s"
            entry.fill, entry.border = PatternFill("solid", fgColor="FFF9DB"), Border(edge, edge, edge, edge)
            entry.alignment = Alignment(horizontal="left", vertical="top")
            label.alignment = note.alignment = Alignment(wrap_text=True, vertical="top")
            note.font = Font("Calibri", size=10, color="52655F")
            long = len(str(note.value)) > _HELP_WIDTH or len(key.label) > 36
            sheet.row_dimensions[entry.row].height = 30 if long else 16
            options = choices.get(name) or (key.kind.options if isinstance(key.kind, Choice) else ())
            for row, option in enumerate(options, start=1):
                lists.cell(row, entry.row, option).data_type = "s" if isinstance(option, str) else "n"
            if check := _validation(key, get_column_letter(entry.row), len(options)):
                check.add(entry)
                sheet.add_data_validation(check)
    for column, width in zip("ABC", (36, 22, _HELP_WIDTH)):
        sheet.column_dimensions[column].width = width
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    book.save(path)


def _shown(value: object) -> object:
    return str(value).upper() if isinstance(value, bool) else value


def _validation(key: Key, list_column: str, options: int) -> DataValidation | None:
    if options:
        check = DataValidation(type="list", formula1=f"Lists!${list_column}$1:${list_column}${options}")
        check.error = "Choose from the list."
    elif isinstance(key.kind, Number):
        low, high = (
            str(end if math.isfinite(end) else math.copysign(1e15, end)) for end in (key.kind.low, key.kind.high)
        )
        check = DataValidation("whole" if key.kind.whole else "decimal", low, high, operator="between")
        check.error = f"Enter a {key.kind.description}."
    else:
        return None
    check.allow_blank, check.showErrorMessage, check.errorTitle = True, True, key.label[:32]
    return check
