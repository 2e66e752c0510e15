"""What surrounds the tabs: commands, menus, files, the left column and the log."""
