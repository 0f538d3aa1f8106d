"""A bar on a terminal, and plain lines in a log."""

import io
import sys
from types import SimpleNamespace

from fe_rheo.cli import progress

ROW = {"time": 2.5, "strain": 0.0, "rate": 1.0, "stress": 120.0}


def test_a_log_gets_plain_lines_ever_more_rarely(capsys, monkeypatch):
    second = 0
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: second))
    with progress.show_progress(True) as show:
        for second in range(36_000):
            show(second / 36_000, ROW)
    lines = capsys.readouterr().out.splitlines()
    assert 100 < len(lines) < 400
    assert lines[0].split() == ["0%", "time", "2.5", "rate", "1", "stress", "120"]


def test_a_terminal_gets_a_bar_and_keeps_its_cursor(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stdout", screen)
    monkeypatch.setenv("TERM", "xterm")
    with progress.show_progress(True) as show:
        show(0.5, ROW)
        assert screen.getvalue().rfind("\x1b[?25h") > screen.getvalue().rfind("\x1b[?25l")
    assert "50%" in screen.getvalue()
