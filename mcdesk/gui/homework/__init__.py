"""Homework in the window: the student's side, and the lecturer's."""
