"""All computing, which never happens on the window's own thread."""
