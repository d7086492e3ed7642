"""The process in which calamine reads a workbook. A stray cell can make it ask for gigabytes."""

import io
import sys

from reknit.limits import MOST_VALUES
from reknit_plugins.topology import child_process


def main() -> None:
    end = child_process.begin()
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    sheets, cells = {}, 0
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
        for name in (s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet):
            sheet = workbook.get_sheet_by_name(name)
            if (cells := cells + sheet.height * sheet.width) > MOST_VALUES:
                end(problem=f"holds over {MOST_VALUES:,} cells")
            sheets[name] = [1 + (sheet.start or (0, 0))[0], sheet.to_python(skip_empty_area=True)]
    except CalamineError as error:
        end(problem=f"is no workbook ({str(error)[:80]}); unpack it, or save it as CSV")
    end(answer=sheets)


if __name__ == "__main__":
    main()
