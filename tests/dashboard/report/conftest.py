import re

import pytest


@pytest.fixture
def table_of():
    def table_of(page):
        """A report's rows by their first line, each with its cells by heading."""
        headings = re.findall("<th>(.*?)</th>", page)
        plain = re.sub("</?strong>", "", page).replace("<br>", "\n")
        rows = [
            re.findall("<td>(.*?)</td>", row, re.S) for row in re.findall("<tr><td>.*?</tr>", plain, re.S)
        ]
        return {row[0].split("\n")[0]: dict(zip(headings, row, strict=True)) for row in rows}

    return table_of
