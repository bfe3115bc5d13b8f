"""A field that is indented too little is pointed to where it belongs."""

import pytest

from hubplan import InvalidStudyError, parse_study


def test_a_field_beside_the_part_that_has_it_is_sent_there():
    engine = {"name": "engine", "converter": {"outputs": {"power": 1}}, "min_load": 0.5}
    with pytest.raises(InvalidStudyError) as caught:
        parse_study({"technologies": [engine]})
    (problem,) = caught.value.problems
    assert problem.field == "technologies[0].min_load"
    assert "put it under 'converter'" in problem.description
