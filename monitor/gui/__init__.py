"""The window. It shows a session and passes on the user's wishes, and computes nothing of its own."""

import os

os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"  # pyqtgraph would prefer PyQt6 where both are installed.
