"""In the place of PyInstaller's own hook, which takes every plug-in and all that those link to."""

from PyInstaller.utils.hooks.qt import add_qt6_dependencies

from installers.contents import wanted_plugins

hiddenimports, _plugins, datas = add_qt6_dependencies(__file__)
_wanted = wanted_plugins(file for file, _ in _plugins)
binaries = [(file, to) for file, to in _plugins if "plugins" not in to or file in _wanted]
