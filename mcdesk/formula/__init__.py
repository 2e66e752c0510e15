"""The formula language: text -> tokens -> syntax tree -> graph of operations -> program."""
