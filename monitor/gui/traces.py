"""The last 30 s of each signal, scrolling."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from monitor.gui import theme
from monitor.gui.widgets import Ruler, Strip, column, label
from monitor.session.base import Session
from monitor.session.health import Light
from monitor.session.traces import SPAN_S
from monitor.signals.channels import SIGNALS, Channel, Samples


class TraceStrip(Strip):
    def __init__(self, signal: str) -> None:
        super().__init__()
        self._rate_hz = SIGNALS[signal].rate_hz
        self._range = (0.0, 0.0)
        smooth = self._rate_hz < 50  # Smoothing thousands of points a frame would keep the fan on all night.
        pens = (theme.SIGNALS[signal], theme.MUTED) if signal == "radar" else (theme.SIGNALS[signal],)
        self.curves = [pg.PlotCurveItem(pen=pen, antialias=smooth, connect="finite") for pen in pens]
        for curve in self.curves:
            self.plot.addItem(curve)
        self.plot.setXRange(-SPAN_S, 0, padding=0)
        self.mark("left", {})

    def draw(self, light: Light, traces: list[Samples]) -> None:
        self.name.setText(light.name)
        self.unit.setText(light.channel.unit or "no unit")
        for curve in self.curves[len(traces) :]:
            curve.clear()
        for curve, trace in zip(self.curves, traces, strict=False):
            curve.setData(np.arange(-len(trace), 0) / self._rate_hz, trace)
        values = np.concatenate([[], *(trace[np.isfinite(trace)] for trace in traces)])
        if len(values):
            self._fit(*np.percentile(values, (0.1, 99.9)))

    def _fit(self, low: float, high: float) -> None:
        """Rescale only when the signal has outgrown the range or shrunk well inside it."""
        bottom, top = self._range
        height = high - low or 1.0
        if low < bottom or high > top or height < 0.35 * (top - bottom):
            self._range = bottom, top = low - 0.2 * height, low + 1.2 * height
            self.plot.setYRange(bottom, top, padding=0)
            step = 10.0 ** np.floor(np.log10(height / 4))
            ticks = (np.ceil(low / step) * step + 0.0, np.floor((low + height) / step) * step + 0.0)
            self.mark("left", {tick: f"{tick:.4g}" for tick in ticks})


class TracesView(QWidget):
    def __init__(self, placeholder: str) -> None:
        super().__init__()
        self.strips = {signal: TraceStrip(signal) for signal in SIGNALS}
        self._drawn: object = None
        self._placeholder = label(placeholder, "muted", wrap=True)
        self._placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._ruler = Ruler()
        self._ruler.plot.setXRange(-SPAN_S, 0, padding=0)
        self._ruler.mark("bottom", {-ago_s: f"−{ago_s} s" for ago_s in range(5, SPAN_S, 5)})
        strips = ((strip, 3 if signal == "eeg" else 2) for signal, strip in self.strips.items())
        self.setLayout(column((self._placeholder, 1), *strips, self._ruler, spacing=2))
        for part in (*self.strips.values(), self._ruler):
            part.hide()

    def refresh(self, session: Session) -> None:
        latest = session.traces.latest if session.traces else {}
        if latest is self._drawn:
            return
        self._drawn = latest
        lights = sorted(session.lights(), key=lambda light: light.level != "good")
        self._placeholder.setVisible(not lights)
        self._ruler.setVisible(bool(lights))
        for signal, strip in self.strips.items():
            light = next((light for light in lights if light.channel.signal == signal), None)
            strip.setVisible(light is not None)
            if light:
                strip.draw(light, [trace for c, trace in latest.items() if _is_drawn(c, light.channel)])


def _is_drawn(channel: Channel, chosen: Channel) -> bool:
    return channel == chosen or (
        channel.signal == chosen.signal == "radar" and channel.stream == chosen.stream
    )
