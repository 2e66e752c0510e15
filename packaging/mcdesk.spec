# PyInstaller runs this file for build.py.
import sys

sys.path.insert(0, SPECPATH)  # noqa: F821

from installers.freezing import freeze

freeze()
