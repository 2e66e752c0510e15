"""`mcdesk --self-test`: uses all that freezing or copying can break, and checks the results."""
