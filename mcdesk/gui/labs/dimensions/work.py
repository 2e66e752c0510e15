"""What the Dimensions lab runs. No Qt here."""

from mcdesk.gui.works import ESTIMATE

DIMENSIONS = ESTIMATE
