"""What the Samplers lab runs. No Qt here."""

from mcdesk.gui.works import ESTIMATE

SAMPLERS = ESTIMATE
