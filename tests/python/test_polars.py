"""Polars is not in Debian, so these run only where it has been installed."""
import pytest
import temporank
from temporank import _frames

from support.program import PROGRAM

polars = pytest.importorskip("polars")


@pytest.mark.parametrize("parquet", [True, False])
@pytest.mark.parametrize("labels", [(7, 8, 9), ("7", "b", "c"), (7.0, 8.5, 1e3)])
def test_a_lazy_frame_with_zoned_times(monkeypatch, parquet, labels):
    monkeypatch.setenv("TEMPORANK", str(PROGRAM))
    monkeypatch.setattr(_frames.Frame, "can_write_parquet", lambda self: parquet)
    a, b, c = labels
    frame = polars.LazyFrame({"time": [0, 3600, 3600, 7200], "source": [a, a, a, b], "target": [b, b, c, c]})
    frame = frame.with_columns(polars.from_epoch("time").dt.replace_time_zone("Asia/Tokyo"))
    result = temporank.rank(frame, window="1h")
    assert result.scores().temporank.to_dict() == pytest.approx({a: 20 / 51, b: 65 / 204, c: 59 / 204})
    assert str(result.courses(a).index[0]) == "1969-12-31 15:00:00"


def test_nested_and_long_columns_are_passed_over(monkeypatch):
    monkeypatch.setenv("TEMPORANK", str(PROGRAM))
    frame = polars.DataFrame({"cell": [{"x": 1.5, "y": 2.5}] * 4, "hops": [[{"x": 1, "y": 2}]] * 4,
                              "key": polars.Series([1] * 4, dtype=polars.Int128), "time": [0, 1, 1, 2],
                              "source": [7, 7, 7, 8], "target": [8, 8, 9, 9]})
    assert temporank.rank(frame, window=1).scores().temporank[7] == pytest.approx(20 / 51)
