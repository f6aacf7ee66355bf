import zipfile

import openpyxl

from tests.support import fingerprint


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as book:
        parts = {entry: book.read(entry) for entry in book.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        for entry, content in parts.items():
            book.writestr(entry, change(content) if entry == name else content)


def test_jade_jls_workbook_is_read_from_its_runfile_sheet(small):
    book = openpyxl.Workbook()
    form, keys = book.active, book.create_sheet("Runfile")
    for line in (small.path / "run.csv").read_text().splitlines():
        key, value = line.split(",")
        form.append([None, None, key, "as shown", key])
        keys.append([key, f'"{value}"' if value.isalpha() else value, "a hint"])
    keys.append(["Scenario", "=Sheet!A1"])
    path = small.path / "runJADE.xlsm"
    book.save(path)
    # As Excel saves a formula whose result is an empty text.
    rewrite(path, "xl/worksheets/sheet2.xml", lambda xml: xml.replace(b'"><f>', b'" t="str"><f>'))
    assert fingerprint(small.load("runJADE.xlsm")) == fingerprint(small.load())


def test_a_workbook_that_expands_hugely_is_refused(small):
    (small.path / "reservoirs.csv").unlink()
    openpyxl.Workbook().save(small.path / "reservoirs.xlsx")
    rewrite(small.path / "reservoirs.xlsx", "xl/worksheets/sheet1.xml", lambda xml: xml + b" " * 110_000_000)
    assert "reservoirs.xlsx: it expands to 110 MB" in small.cli("validate").stderr
