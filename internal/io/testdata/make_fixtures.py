"""Writes one small panel with pandas, openpyxl and R's haven, for the readers' tests.

Run it in this directory. It needs Rscript with haven and foreign on the path.
"""

import datetime
import subprocess

import openpyxl
import pandas as pd

HAVEN = """
library(haven)
panel <- data.frame(
  id = c("007", "007", "7", "Zoë"),
  period = as.Date(c("2020-01-31", "2020-02-29", "2020-01-31", "2020-02-29")),
  score = c(0.1, tagged_na("a"), -1234.5678, tagged_na("z")),
  count = c(100L, -127L, NA, 0L),
  passed = c(TRUE, FALSE, TRUE, NA))
write_dta(panel, "haven12.dta", version = 12)
write_dta(panel, "haven15.dta", version = 15)
write.table(panel, "r_table.txt", fileEncoding = "UTF-8")
write.csv2(panel, "r_csv2.csv", fileEncoding = "latin1")

# SPSS marks the missing cells with the user's own codes.
panel$score <- labelled_spss(c(0.1, -99, -1234.5678, NA), na_values = -99)
panel$count <- labelled_spss(c(100, -127, 997, 0), na_range = c(990, Inf))
panel$a_long_remark <- labelled_spss(c(strrep("0123456789", 60), "", "", ""))
for (how in c("none", "byte", "zsav")) write_sav(panel, paste0("haven_", how, ".sav"), compress = how)

items <- data.frame(item = labelled(c(2, 1, 3, 6), c(never = 1, often = 2, always = 3, refused = 6)))
write_dta(items, "labelled.dta")
write_sav(items, "labelled.sav")

old <- data.frame(id = c("a", "bb"), count = c(2147483640L, NA), score = c(NA, 1.5))
foreign::write.dta(old, "foreign108.dta", version = 6)
foreign::write.dta(old, "foreign110.dta", version = 7)
"""


def panel() -> pd.DataFrame:
    return pd.DataFrame(
        {
            "id": ["007", "007", "7", "Zoë"],
            "period": pd.to_datetime(["2020-01-31", "2020-02-29"] * 2),
            "score": [0.1, None, -1234.5678, None],
            "count": pd.array([100, -127, None, 0], dtype="Int8"),
            "passed": pd.Series([1, 0, 1, None], dtype="float32"),
        }
    )


def write_stata(name: str, version: int, **options: object) -> None:
    panel().to_stata(
        name,
        version=version,
        write_index=False,
        convert_dates={"period": "td"},
        time_stamp=datetime.datetime(2020, 1, 1),
        **options,
    )


def write_workbook() -> None:
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["The panel is on the next sheet."])
    sheet = book.create_sheet("Panel")
    sheet.append(["Test scores"])
    sheet.append([])
    sheet.append(["ID", "Period", "Score ", "Count", "Passed"])
    january, february = datetime.date(2020, 1, 31), datetime.date(2020, 2, 29)
    sheet.append(["007", january, 0.1, 100, True])
    sheet.append(["007", february, "#N/A", "-127", False])
    sheet.append([])
    sheet.append([7, january, -1234.5678, None, True])
    sheet.append(["Zoë", february, None, 0])
    for cell in sheet["C"]:
        cell.number_format = "#,##0.0"
    book.save("openpyxl.xlsx")


def write_awkward_workbook() -> None:
    book = openpyxl.Workbook()
    book.active.title = "First"
    for sheet in (book.active, book.create_sheet("Second")):
        sheet.append(["id", "period", "y"])
        sheet.append([1, 0, len(sheet.title)])
        sheet.append([1, 1, "=C2+1"])
    book.save("two_sheets.xlsx")


def main() -> None:
    write_stata("pandas114_big_endian.dta", 114, byteorder=">")
    for version in (117, 118, 119):
        write_stata(f"pandas{version}.dta", version, convert_strl=["id"])
    panel().to_excel("pandas.xlsx")
    write_workbook()
    write_awkward_workbook()
    subprocess.run(["Rscript", "-"], input=HAVEN, encoding="utf-8", check=True)


if __name__ == "__main__":
    main()
