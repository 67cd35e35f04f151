import math

import numpy as np
import pytest

from postsearch.readers.columns import arrow_text
from postsearch.readers.numbers import is_bad_text, parse_number, parse_numbers, require_integer, require_number

NUMBERS = {"12": 12.0, " -1,5 ": -1.5, "+-0.25": -0.25, "+.5": 0.5, "3.": 3.0, "1E-3": 0.001, "2,5e+2": 250.0}
NO_VALUE = ["", " ", "---", "NA", "#N/A", "null", "NaN", "-nan(ind)", "-Infinity", "-1.#IND"]
BAD = ["2.7x5", "1_000", "1.2.3", "1 2", "0x10", "--1", "1e999", "\u0661"]


@pytest.mark.parametrize("text", [*NUMBERS, *NO_VALUE, *BAD])
def test_one_number_and_a_column_follow_the_same_rules(text):
    expected = NUMBERS.get(text, math.nan)
    np.testing.assert_equal(parse_number(text), expected)
    for neighbour in ("7", "7,0"):  # Arrow's own conversion, and the slower way
        texts = arrow_text([text, neighbour])
        values = parse_numbers(texts)
        np.testing.assert_equal(values, [expected, 7.0])
        assert is_bad_text(texts, values).tolist() == [text in BAD, False]
    if text in BAD:
        with pytest.raises(ValueError, match="is not a number"):
            require_number(text)
    else:
        np.testing.assert_equal(require_number(text), expected)


def test_an_integer_is_whole_or_missing():
    assert [require_integer(text, missing=-1) for text in ("3", "3.0", "", None)] == [3, 3, -1, -1]
    with pytest.raises(ValueError, match="is not a whole number"):
        require_integer("2.5")
