"""What the Generators lab runs. No Qt here."""

from mcdesk.gui.works import ESTIMATE

GENERATORS = ESTIMATE
