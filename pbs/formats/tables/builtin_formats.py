"""Excel's built-in date formats for Chinese, Japanese, Korean and Thai.

A workbook holds only the number of such a format, since its text depends on the language of Excel.
"""

_DATE_IDS = (*range(27, 32), *range(34, 37), *range(50, 59), *range(71, 75), 81)
_TIME_IDS = (32, 33, *range(75, 81))

# For each number, a Western format that shows the same parts of a value.
ASIAN_DATE_FORMATS = dict.fromkeys(_DATE_IDS, "yyyy-mm-dd") | dict.fromkeys(_TIME_IDS, "h:mm")
