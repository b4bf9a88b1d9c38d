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
