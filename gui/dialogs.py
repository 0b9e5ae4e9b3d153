"""Dialogs. None is modal, so that the panel's buttons and its quick-stop key always work."""

from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtGui import QDesktopServices, QFontDatabase
from PyQt6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QPlainTextEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)


def _present(dialog: QDialog) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setModal(False)
    dialog.show()


def choose_path(
    parent: QWidget, title: str, done: Callable[[str], None], pattern: str | None = None
) -> None:
    """Ask for a file that fits `pattern`, or with no pattern for a run's folder."""
    dialog = QFileDialog(parent.window(), title, "runs" if pattern is None else "", pattern or "")
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setViewMode(QFileDialog.ViewMode.List)
    modes = QFileDialog.FileMode
    dialog.setFileMode(modes.Directory if pattern is None else modes.ExistingFile)
    dialog.fileSelected.connect(done)
    _present(dialog)


def show_text(parent: QWidget, title: str, text: str, page: Path | None = None) -> None:
    """Show a command's output, with a button that opens the `page` that it wrote."""
    dialog, view = QDialog(parent), QPlainTextEdit()
    dialog.setWindowTitle(title)
    dialog.resize(860, 130 if page else 460)
    view.setPlainText(text)
    view.setReadOnly(True)
    view.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.close)
    if page:
        browse = QPushButton("Open in the browser")
        browse.clicked.connect(lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(page))))
        buttons.addButton(browse, QDialogButtonBox.ButtonRole.ActionRole)
    layout = QVBoxLayout(dialog)
    layout.addWidget(view)
    layout.addWidget(buttons)
    _present(dialog)
