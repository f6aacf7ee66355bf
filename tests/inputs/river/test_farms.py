import pytest


@pytest.mark.parametrize(
    ("kind", "outage", "is_warned"),
    [
        ("solar", "", True),
        ("solar", "all,all,all,Field,0", True),
        ("solar", "all,2,all,Field,50", True),
        ("solar", "all,all,all,Coal,5", True),
        ("solar", "all,all,night,Field,50", False),
        ("solar", "all,all,all,Field,40", False),
        ("wind", "", True),
        ("wind", "all,2,all,Field,30", False),
    ],
)
def test_a_farm_that_nothing_shapes_is_named(small, kind, outage, is_warned):
    small.write(f"{kind}_stations.csv", "GENERATOR,NODE,CAPACITY,START_YEAR\nField,N,50,0\nLater,N,50,2040\n")
    small.write("generator_outages.csv", f"YEAR,WEEK,LOADBLOCK,STATION,OUTAGE\n{outage}\n")
    warnings = [warning for warning in small.load().warnings if "no profile" in warning]
    assert [f"{kind}_stations.csv line 2, PROFILE: Field has" in own for own in warnings] == [True] * is_warned
